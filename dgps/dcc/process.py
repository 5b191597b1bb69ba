"""The options of the DCC process."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.core import Array, ConstantPath, OptionError, Path
from simstudy.core.linalg import rescale

from ..fields import AssetCount, SymmetricMatrix, symmetric_array
from ..innovations import IndependentT
from ..process import Draw, Process
from .draw import by_symmetric_root, draw
from .recursion import CorrelationPath, Recursion, mean_falls
from .targets import FactorTarget, Target, check_target, covariance_of


class Dcc(Process):
    """Dynamic conditional correlation.

    Qₜ = (1 − alpha − beta) C + alpha · zₜ₋₁z′ₜ₋₁ + beta · Qₜ₋₁ from Q₁ = C, and Rₜ is Qₜ rescaled
    to a unit diagonal. z are the standardised returns and C is the target's correlation matrix.
    The draw is exact. For many assets it factorises only C, and its cost is linear in T.

    Engle (2002); Aielli (2013) for the corrected form; Cappiello, Engle and Sheppard (2006) for the
    asymmetric one.
    """

    has_symmetric_root = True

    type: Literal["dcc"] = "dcc"
    n_assets: AssetCount
    """The number of assets, N."""
    alpha: float = Field(ge=0)
    """The weight of the last date's shocks."""
    beta: float = Field(ge=0)
    """The weight of the last Q."""
    target: Target = FactorTarget()
    """The long-run matrix: `factor`, `equicorrelation`, `toeplitz`, `file`, or the rows of a
    covariance or correlation matrix. Its variances count only under a `garch` or `gjr` volatility
    that leaves out `omega`."""
    intercept: SymmetricMatrix | None = None
    """In place of a target, the matrix Ω of Qₜ = Ω + alpha · zₜ₋₁z′ₜ₋₁ + beta · Qₜ₋₁. Then
    C = Ω / (1 − alpha − beta), which is not rescaled."""
    corrected: bool = False
    """Aielli's cDCC: diag(Qₜ₋₁)^½ zₜ₋₁ takes the place of zₜ₋₁, so that C is the mean of Q."""
    gamma: float = Field(default=0, ge=0)
    """Adds gamma · (nₜ₋₁n′ₜ₋₁ − N̄), where n = min(z, 0). N̄ is the mean of nn′ for normal shocks
    with correlations C: (ρ (π/2 + asin ρ) + √(1 − ρ²))/2π. The intercept must stay definite."""
    break_at: int | None = Field(default=None, ge=1)
    """The last date whose Q reverts to `target`."""
    target_after: Target | None = None
    """The target from then on, to which Q moves at its own pace. Its variances are not used."""

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        if (total := self.alpha + self.beta) >= 1 - 1e-12:
            raise OptionError(
                "beta",
                f"alpha + beta is {total:g}, but must be below 1 for stationary correlations",
            )
        return self

    @model_validator(mode="after")
    def _positive_definite(self) -> Self:
        if self.intercept is None:
            check_target("target", self.target, self.n_assets)
        elif self.target == FactorTarget():
            check_target("intercept", self.intercept, self.n_assets)
        else:
            raise OptionError("intercept", "give either a target or an intercept, not both")
        if (self.break_at is None) != (self.target_after is None):
            given = "target_after" if self.break_at is None else "break_at"
            raise OptionError(given, "a break needs both `break_at` and `target_after`")
        if self.target_after is not None:
            check_target("target_after", self.target_after, self.n_assets)
        if self.break_at and self.break_at >= self.n_obs:
            cause = f"the break must come before the last date, which is {self.n_obs}"
            raise OptionError("break_at", cause)
        if self.gamma:
            self._check_asymmetry()
        return self

    def _check_asymmetry(self) -> None:
        from scipy.linalg import eigvalsh

        if self.corrected or self.intercept is not None:
            other = "`corrected`" if self.corrected else "`intercept`: give a target"
            raise OptionError("gamma", f"`gamma` cannot go with {other}")
        load = max(eigvalsh(mean_falls(level), level)[-1] for level in self._levels())
        if self.gamma >= (most := (1 - self.alpha - self.beta) / load) * (1 - 1e-9):
            raise OptionError(
                "gamma",
                f"gamma is {self.gamma:g}, but with this target, alpha and beta it must be below "
                f"{most:.4g} for a positive definite intercept",
            )

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_obs, self.n_assets

    @property
    def true_parameters(self) -> dict[str, float]:
        dynamics = {"alpha": self.alpha, "beta": self.beta, "gamma": self.gamma}
        models = ["adcc"] if self.gamma else ["adcc", "dcc"]
        true = {f"{model}.{name}": value for model in models for name, value in dynamics.items()}
        if not (self.alpha or self.gamma or self.break_at):
            n = self.n_assets
            true["ccc.rho"] = float(rescale(self._long_run()[0]).sum() - n) / (n * (n - 1))
        return super().true_parameters | true

    def _variance_coefficients(self) -> Array | None:
        variances = self._long_run()[1]
        return self.volatility.coefficients(
            np.ones(self.n_assets) if variances is None else variances
        )

    def _long_run(self) -> tuple[Array, Array | None]:
        """C, and the target's variances."""
        if self.intercept is not None:
            return symmetric_array(self.intercept) / (1 - self.alpha - self.beta), None
        covariance = covariance_of(self.target, self.n_assets)
        return rescale(covariance), covariance.diagonal().copy()

    def _levels(self, first: Array | None = None) -> list[Array]:
        """C, and any later C."""
        later = (
            []
            if self.target_after is None
            else [rescale(covariance_of(self.target_after, self.n_assets))]
        )
        return [self._long_run()[0] if first is None else first, *later]

    def _draw(self, rng: np.random.Generator, scales: Array) -> Draw:
        level, variances = self._long_run()
        steps = self.burn_in + self.break_at - 1 if self.break_at else len(scales)
        dynamics = self.alpha, self.gamma, self.beta
        recursion = Recursion(self._levels(level), steps, dynamics, self.corrected)
        if isinstance(self.innovations, IndependentT):
            draws = self.innovations.draws(rng, (len(scales), self.n_assets))
            shocks, drivers = by_symmetric_root(recursion, draws)
        else:
            shocks, drivers = draw(recursion, rng, scales)
        truth: Path = CorrelationPath(recursion, drivers)
        if not (self.alpha or self.gamma or self.break_at):
            truth = ConstantPath(truth.at(0))
        return self._with_volatility(shocks, truth, variances)
