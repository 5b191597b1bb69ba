"""DCC on the residuals of principal-component factors: Hₜ = V Λₜ V′ + Uₜ."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.core import Array, Block, Dates, Fit, Path, StandardErrors, shared

from .._requirements import check_varying
from ..volatility import FirstStage, Mean, Volatility, fit_first_stage
from ..volatility.first_stage import centre_of

_NO_ERRORS = "the two-step formula does not hold with `factors`"


def fit_with_factors(
    returns: Array,
    mean: Mean,
    n_factors: int,
    volatility: Volatility,
    fit_residuals: Callable[[Array, Mean], Fit],
) -> "FactorFit":
    def decompose() -> tuple[Array, Array, Array]:
        from scipy.linalg import eigh

        centred, n_assets = returns - centre_of(returns, mean), returns.shape[1]
        largest = n_assets - n_factors, n_assets - 1
        loadings = eigh(centred.T @ centred, subset_by_index=largest)[1][:, ::-1]
        # Each factor rises with the assets on the whole, which matters to an asymmetric volatility.
        loadings = loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
        return loadings, *_split(returns, loadings)

    name = ("principal components", mean, n_factors)
    loadings, factors, residuals = shared(name, returns, decompose)
    check_varying(residuals)
    of_factors = fit_first_stage(factors, mean, volatility)
    return FactorFit(loadings, of_factors, fit_residuals(residuals, mean))


def _split(returns: Array, loadings: Array) -> tuple[Array, Array]:
    factors = returns @ loadings
    return factors, returns - factors @ loadings.T


@dataclass
class FactorFit(Fit):
    loadings: Array
    """V (N × K), whose columns are orthonormal."""
    of_factors: FirstStage
    of_residuals: Fit

    def __post_init__(self) -> None:
        self.params = self.of_residuals.params
        self.converged = self.of_factors.converged and self.of_residuals.converged

    @property
    def asset_params(self) -> dict[str, Array]:
        return self.of_residuals.asset_params

    def centred(self, returns: Array) -> Array:
        return self.of_residuals.centred(returns) - self.loadings @ self.of_factors.mean

    def filter(self, returns: Array) -> Path:
        factors, residuals = _split(returns, self.loadings)
        variances = self.of_factors.filter(factors)[1]
        return _FactorPath(self.loadings, variances, self.of_residuals.filter(residuals))

    def filter_ahead(self, returns: Array, horizons: range) -> Path:
        factors, residuals = _split(returns, self.loadings)
        variances = self.of_factors.variances_ahead(factors - self.of_factors.mean, horizons)
        path = self.of_residuals.filter_ahead(residuals, horizons)
        return _FactorPath(self.loadings, np.sum(variances, axis=0), path)

    def standard_errors(self, returns: Array) -> StandardErrors:
        return StandardErrors(reasons=dict.fromkeys(self.params | self.asset_params, _NO_ERRORS))

    def simulated_forecasts(self, returns: Array, horizon: int, n_paths: int, seed: int) -> Array:
        """The factors' expected variances are known, so only the residuals are simulated."""
        factors, residuals = _split(returns, self.loadings)
        ahead = self.of_factors.variances_ahead(
            factors - self.of_factors.mean, range(1, horizon + 1)
        )
        scaled = self.loadings * np.sqrt([variances[-1] for variances in ahead])[:, None]
        own = self.of_residuals.simulated_forecasts(residuals, horizon, n_paths, seed)
        return own + scaled @ scaled.mT

    def as_process(self) -> dict[str, Any]:
        raise ValueError("no process has `factors`")


@dataclass(frozen=True)
class _FactorPath(Path):
    loadings: Array
    variances: Array
    of_residuals: Path

    def blocks(self, schedule: Iterable[Dates]) -> Iterator[Block]:
        groups = list(schedule)
        for dates, block in zip(groups, self.of_residuals.blocks(groups), strict=True):
            scaled = self.loadings * np.sqrt(self.variances[dates])[:, None]
            yield Block(covariances=block.covariances + scaled @ scaled.mT)
