"""Correlations that switch between regimes."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from simstudy.core import Array, CorrelationModel, Parameter


def _spread_about_the_target(self: Any) -> Array:
    """From lower correlations than the target's to higher ones."""
    scales = np.sqrt(np.diag(self.target))
    usual = (self.target / np.outer(scales, scales))[np.triu_indices(len(scales), 1)]
    shares = np.linspace(-0.4, 0.4, self.regimes)[:, None]
    return (1 - np.abs(shares)) * usual + np.maximum(shares, 0)


class RegimeSwitching(CorrelationModel):
    """A hidden Markov chain chooses each date's correlation matrix.

    The state ξₜ holds the regimes' probabilities given the earlier dates, from the chain's
    stationary law. The density is Σₖ ξₜₖ φ(zₜ; Rₖ), the forecast is Σₖ ξₜₖ Rₖ, and ξₜ₊₁ is P′ times
    the probabilities given zₜ too. As a process, its truth is that same matrix, given the earlier
    returns and not the regime. Regimes are ordered by their mean correlation, the lowest first. It
    takes up to 60 correlations in all, which for two regimes is 8 assets.

    Pelletier (2006).
    """

    type = "regime_switching"
    regimes: Annotated[int, Field(ge=2, le=5)] = 2
    """The number of regimes."""
    stay: Any = Parameter(0.9, low=0.001, high=0.9999, shape=("regimes",))
    """For each regime, the probability that the next date is in it too."""
    leave: Any = Parameter(0.5, low=0, high=1, shape=("regimes", "choices"))
    """With three regimes or more, where the chain goes when it leaves one: each other regime but
    the last takes this share of the probability that is left."""
    rho: Any = Parameter(
        _spread_about_the_target, low=-0.999, high=0.999, shape=("regimes", "pair")
    )
    """For each regime, the correlations of the pairs (1, 2), (1, 3) and so on."""

    def check_assets(self, n_assets: int) -> None:
        if (count := self.regimes * math.comb(n_assets, 2)) > 60:
            raise ValueError(
                f"regime_switching takes up to 60 correlations, and {self.regimes} regimes of "
                f"{n_assets} assets have {count:,}: use fewer, or dcc"
            )

    @property
    def choices(self) -> int:
        return self.regimes - 2

    @property
    def transition(self) -> Array:
        left = np.cumprod(np.column_stack([1 - self.stay, 1 - self.leave]), axis=1)
        matrix = np.diag(self.stay)
        matrix[~np.eye(self.regimes, dtype=bool)] = -np.diff(left, append=0).ravel()
        return matrix

    @property
    def matrices(self) -> Array:
        n = len(self.target)
        matrices, (i, j) = np.tile(np.eye(n), (self.regimes, 1, 1)), np.triu_indices(n, 1)
        matrices[:, i, j] = matrices[:, j, i] = self.rho
        return matrices

    @property
    def roots(self) -> Array:
        return np.linalg.cholesky(self.matrices)

    def start(self) -> Array:
        return np.linalg.solve(np.eye(self.regimes) - self.transition.T + 1, np.ones(self.regimes))

    def correlation(self, chances: Array) -> Array:
        mixture = np.zeros(self.target.shape)
        for k in range(self.regimes):
            mixture += chances[k] * self.matrices[k]
        return mixture

    def joint(self, chances: Array, z: Array) -> tuple[Array, float]:
        """Each regime's probability times its density, over the exponential of a common level."""
        logs = np.array([log_density(root, z, self.df) for root in self.roots])
        return chances * np.exp(logs - logs.max()), logs.max()

    def log_density(self, chances: Array, z: Array) -> float:
        joint, level = self.joint(chances, z)
        return level + math.log(joint.sum())

    def update(self, chances: Array, z: Array) -> Array:
        joint = self.joint(chances, z)[0]
        return self.ahead(joint / joint.sum())

    def ahead(self, chances: Array) -> Array:
        return chances @ self.transition

    def draw(self, chances: Array, shocks: Array, uniform: float) -> Array:
        return self.roots[(np.cumsum(chances)[:-1] < uniform).sum()] @ shocks

    def identified(self) -> dict[str, Any]:
        order = np.argsort(self.rho.mean(axis=1), kind="stable")
        others = self.transition[np.ix_(order, order)][~np.eye(self.regimes, dtype=bool)]
        left = np.cumsum(others.reshape(self.regimes, -1)[:, ::-1], axis=1)[:, ::-1]
        leave = others.reshape(left.shape)[:, :-1] / np.maximum(left[:, :-1], 1e-300)
        return {"stay": self.stay[order], "leave": leave, "rho": self.rho[order]}


def log_density(root: Array, z: Array, df: float) -> float:
    """Normal, or Student's with unit variances, from the Cholesky factor of the correlations."""
    n, white, determinant, distance = len(z), z.copy(), 1.0, 0.0
    for i in range(n):
        for j in range(i):
            white[i] -= root[i, j] * white[j]
        white[i] /= root[i, i]
        determinant, distance = determinant * root[i, i], distance + white[i] ** 2
    if df == math.inf:
        return -math.log(determinant) - 0.5 * (n * math.log(2 * math.pi) + distance)
    level = math.lgamma((df + n) / 2) - math.lgamma(df / 2) - n / 2 * math.log(math.pi * (df - 2))
    return level - math.log(determinant) - (df + n) / 2 * math.log1p(distance / (df - 2))
