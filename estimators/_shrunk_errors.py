"""Standard errors of a model whose target is shrunk.

For a fixed number of assets, shrinkage fades faster than the sampling error, so the estimator has
the errors of the same model without it. They are given only where the sample bears that out.
docs/inference.md has the coverage study behind the two limits.
"""

from collections.abc import Callable

from simstudy.core import StandardErrors
from simstudy.modelling.parameters import Params

_DATES_PER_ASSET = 40
_LARGEST_SHIFT = 1 / 3  # of a standard error; such a bias costs a 95% interval 1.3 points

_TOO_WIDE = (
    f"with `shrinkage`, standard errors need at least {_DATES_PER_ASSET} dates for each asset"
)
_SHIFTED = (
    "`shrinkage` moves an estimate by over a third of its standard error, and the two-step "
    "formula does not count that"
)


def errors_under_shrinkage(
    params: Params, n_obs: int, n_assets: int, refit: Callable[[], tuple[Params, StandardErrors]]
) -> StandardErrors:
    """`refit` gives the estimates and the standard errors without shrinkage."""
    if n_obs < _DATES_PER_ASSET * n_assets:
        return StandardErrors(reasons=dict.fromkeys(params, _TOO_WIDE))
    try:
        unshrunk, errors = refit()
    except ValueError as error:
        return StandardErrors(reasons=dict.fromkeys(params, f"without `shrinkage`, {error}"))
    known = [name for name in params if name not in errors.reasons]
    if any(abs(params[k] - unshrunk[k]) > _LARGEST_SHIFT * errors.values[k] for k in known):
        return StandardErrors(reasons=dict.fromkeys(params, _SHIFTED))
    reasons = {name: f"without `shrinkage`, {cause}" for name, cause in errors.reasons.items()}
    return errors | StandardErrors(reasons=reasons)
