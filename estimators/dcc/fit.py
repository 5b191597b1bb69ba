"""A fitted DCC: its forecasts, its standard errors and its process."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.core import Array, Path, StandardErrors
from simstudy.modelling.search import Optimum

from .._numerics.scalar_recursion.density import ShockSeries
from .._numerics.scalar_recursion.likelihood import pairs_in_use, scalar_path
from .._numerics.scalar_recursion.path import NormalizedPath
from .._numerics.scalar_recursion.sandwich import two_step_errors
from .._numerics.scalar_recursion.sensitivities import sensitivities
from .._reverting import RevertingPath
from ..volatility import FirstStage, TwoStageFit
from ..volatility.first_stage import NO_FIRST_STAGE_ERRORS, constant_correlation
from .asymmetric import AsymmetricForecasts
from .bounded import bounded_drivers
from .corrected import corrected_drivers
from .ranks import NormalScores

if TYPE_CHECKING:
    from .estimator import DCC

_WITH_A_PROCESS: dict[str, object] = {"normalization": "rescale", "integrated": False}
_WITH_A_SANDWICH = _WITH_A_PROCESS | {"shrinkage": "none", "corrected": False, "robust": "none"}


@dataclass
class DCCFit(TwoStageFit):
    model: "DCC"
    first_stage: FirstStage
    scores: NormalScores | None
    target: Array
    optimum: Optimum
    falls: Array | None = None
    backcast: Array | None = None

    def __post_init__(self) -> None:
        self.params = dict.fromkeys(["alpha", "beta"], 0.0) | self.optimum.params  # before gamma
        self.converged = self.first_stage.converged and self.optimum.converged

    def filter(self, returns: Array) -> Path:
        shocks, variances = self.first_stage.filter(returns)
        return self._path(shocks, variances if self.model.yields == "covariance" else None)

    def _pseudo_correlations(self, drivers: Array) -> Path:
        """The Qₜ."""
        alpha, beta = self.params["alpha"], self.params["beta"]
        if self.scores is not None:
            drivers = self.scores(drivers)
        if self.model.robust == "bip":
            quantile = self.model.bounding_quantile
            drivers = bounded_drivers(drivers, self.target, alpha, beta, quantile)
        elif self.model.corrected:
            drivers = corrected_drivers(drivers, alpha, beta)
        series = ShockSeries(drivers.T, drivers.T, self.target, self.falls, self.backcast)
        return scalar_path(series, self.params)

    def _path(self, shocks: Array, variances: Array | None = None) -> Path:
        # A share of the target keeps Qₜ positive definite, which spares an O(N³) check each date.
        step = self.model.normalization
        normalize = step.normalize if self.model.integrated else step.normalize_definite
        return NormalizedPath(self._pseudo_correlations(shocks), normalize, variances)

    def filter_ahead(self, returns: Array, horizons: range) -> Path:
        shocks, normalize = self.first_stage.filter(returns)[0], self.model.normalization.normalize
        variances = self.first_stage.variances_ahead(self.centred(returns), horizons)
        if self.model.asymmetric:
            one_step, centered = (
                self._pseudo_correlations(shocks),
                self.model.asymmetric == "centered",
            )
            return AsymmetricForecasts(
                one_step, self.target, self.params, centered, normalize, horizons, variances
            )
        long_run, persistence = (
            normalize(self.target[None])[0],
            self.params["alpha"] + self.params["beta"],
        )
        return RevertingPath(self._path(shocks), long_run, persistence, horizons, variances)

    def standard_errors(self, returns: Array) -> StandardErrors:
        model, influence = self.model, self.first_stage.influence
        if (variant := model.first_of(_WITH_A_SANDWICH)) or influence is None:
            cause = f"the two-step formula does not hold with {variant}"
            reasons = dict.fromkeys(self.params, cause if variant else NO_FIRST_STAGE_ERRORS)
            return StandardErrors(reasons=reasons) | super().standard_errors(returns)
        shocks, first_stage = self.first_stage.filter(returns)[0], influence(returns)
        rows = np.ascontiguousarray(shocks.T)
        series = ShockSeries(rows, rows, self.target, self.falls)
        pairs = pairs_in_use(model.likelihood, model.pairs, len(rows))
        return first_stage.errors | two_step_errors(
            series,
            self.optimum.params,
            first_stage,
            partial(sensitivities, series, first_stage.on_residuals, pairs, True),
            rescaled=True,
            unit_target=model.has_unit_target,
            centered=model.asymmetric == "centered",
        )

    def as_process(self) -> dict[str, Any]:
        if variant := self.model.first_of(_WITH_A_PROCESS):
            raise ValueError(f"no process has {variant}")
        if self.model.asymmetric == "centered":
            raise ValueError("no process has `asymmetric: centered`; fit `asymmetric: true`")
        process = constant_correlation(self.first_stage, self.model.volatility, self.target)
        process |= {name: value for name, value in self.params.items() if name != "df"}
        process["corrected"] = self.model.corrected or self.model.robust == "bip"
        if "df" in self.params:
            process["innovations"] = {"type": "student_t", "df": self.params["df"]}
        return process
