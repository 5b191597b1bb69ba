"""Scalar BEKK with covariance targeting."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.core import Array, Fit, Path, StandardErrors
from simstudy.core.linalg import rescale
from simstudy.modelling.search import Optimum, maximize

from .._numerics.scalar_recursion.density import ShockSeries
from .._numerics.scalar_recursion.likelihood import pairs_in_use, scalar_likelihood, scalar_space
from .._numerics.scalar_recursion.path import ScalarPath
from .._numerics.scalar_recursion.sandwich import two_step_errors
from .._numerics.scalar_recursion.sensitivities import sensitivities
from .._reverting import RevertingPath
from ..volatility.influence import mean_influence

if TYPE_CHECKING:
    from .estimator import BEKK


def fit_scalar(model: "BEKK", returns: Array, mean: Array, target: Array) -> "ScalarFit":
    series = _at_unit_variances(returns - mean, target)
    pairs = pairs_in_use(model.likelihood, model.pairs, len(target))
    optimum = maximize(scalar_likelihood(scalar_space(series), series, None, pairs))
    return ScalarFit(model, mean, target, optimum)


def _at_unit_variances(residuals: Array, target: Array) -> ShockSeries:
    """Scaling an asset only shifts the likelihood, and leaves α and β as they are."""
    rows = np.ascontiguousarray((residuals / np.sqrt(target.diagonal())).T)
    return ShockSeries(rows, rows, rescale(target))


@dataclass
class ScalarFit(Fit):
    model: "BEKK"
    mean: Array
    target: Array
    optimum: Optimum

    def __post_init__(self) -> None:
        self.params = self.optimum.params
        self.converged = self.optimum.converged

    def centred(self, returns: Array) -> Array:
        return returns - self.mean

    def filter(self, returns: Array) -> Path:
        alpha, beta = self.params["alpha"], self.params["beta"]
        return ScalarPath(self.target, alpha, beta, self.centred(returns))

    def filter_ahead(self, returns: Array, horizons: range) -> Path:
        persistence = self.params["alpha"] + self.params["beta"]
        return RevertingPath(self.filter(returns), self.target, persistence, horizons)

    def standard_errors(self, returns: Array) -> StandardErrors:
        model = self.model
        if (name := model.shrinkage.name) != "none":
            cause = f"the two-step formula does not hold with `shrinkage: {name}`"
            return StandardErrors(reasons=dict.fromkeys(self.params, cause))
        series = _at_unit_variances(self.centred(returns), self.target)
        shocks, pairs = series.shocks.T, pairs_in_use(model.likelihood, model.pairs, len(self.mean))
        of_mean = mean_influence(shocks, model.mean == "constant")
        at = partial(sensitivities, series, of_mean.on_residuals, pairs, False)
        return two_step_errors(series, self.params, of_mean, at, rescaled=False)

    def as_process(self) -> dict[str, Any]:
        alpha, beta = self.params["alpha"], self.params["beta"]
        intercept = (1 - alpha - beta) * self.target
        return {"type": "dbekk", "intercept": intercept.tolist(), "a": alpha, "b": beta}
