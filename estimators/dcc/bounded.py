"""The second stage of BIP-cDCC: its target, its recursion and its loss."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from simstudy.core import Array
from simstudy.core.jit import kernel
from simstudy.modelling.likelihood import Pairs, asset_subsets

from .._bounding import (
    OUTLIER_QUANTILE,
    WINDOW,
    bounds,
    chi_square_quantile,
    loss_weight,
    student_losses,
)
from .._numerics.lanes import WIDTH, aligned
from .._numerics.stencil import StencilLikelihood
from .bounded_lanes import losses_side_by_side

_DATES_PER_ASSET = 4  # in a local correlation matrix, which must be invertible


class BoundedLikelihood(StencilLikelihood):
    """In the composite form, each pair's own distance bounds its own recursion.

    The bound puts kinks in the loss, which differences smooth over and exact scores would not.
    """

    def __init__(self, shocks: Array, target: Array, pairs: Pairs | None, quantile: float) -> None:
        subsets = asset_subsets(len(target), pairs)
        self.dimension = subsets.shape[1]
        self._shocks, self._target, self._subsets = shocks, target, subsets
        self._bounds = bounds(self.dimension, quantile)

    def terms(self, values: Sequence[float]) -> Array:
        terms = np.empty((len(self._subsets), len(self._shocks)))
        for row, (shocks, target) in zip(terms, self._by_subset(), strict=True):
            found = _run_recursion(shocks, target, values[0], values[1], *self._bounds)
            row[:] = student_losses(found[0], found[1], self.dimension)
        return terms

    def terms_side_by_side(self, dynamics: Array) -> Iterator[Array]:
        constants = *self._bounds, loss_weight(self.dimension)
        work = aligned(2, self.dimension + 2, self.dimension, WIDTH)
        for shocks, target in self._by_subset():
            yield losses_side_by_side(shocks, target, dynamics, *constants, work)

    def _by_subset(self) -> Iterator[tuple[Array, Array]]:
        for assets in self._subsets:
            yield self._shocks.take(assets, axis=1), self._target[assets[:, None], assets]


def bounded_drivers(
    shocks: Array, target: Array, alpha: float, beta: float, quantile: float
) -> Array:
    """The uₜ whose outer products drive Qₜ (T × N)."""
    drivers = np.array(shocks, order="C")
    _run_recursion(drivers, target, alpha, beta, *bounds(len(target), quantile))
    return drivers


def ordinary_dates(shocks: Array) -> np.ndarray:
    """Which dates lie within the ellipsoid of their neighbours' rank correlation."""
    n_obs, n_assets = shocks.shape
    size = min(n_obs, max(WINDOW, _DATES_PER_ASSET * n_assets + 1))
    distances = _local_distances(np.ascontiguousarray(shocks.T), size)
    return ~(distances > chi_square_quantile(n_assets, OUTLIER_QUANTILE))


@kernel
def _run_recursion(
    shocks: Array, target: Array, alpha: float, beta: float, limit: float, scale: float
) -> Array:
    """Rows of log|Rₜ| and of z′R⁻¹z. The shocks are overwritten with the drivers."""
    n_obs, n = shocks.shape
    found, q, factor = np.empty((2, n_obs)), target.copy(), np.empty((n + 1, n))
    for t in range(n_obs):
        u = shocks[t]
        for i in range(n):
            u[i] *= math.sqrt(q[i, i])
        found[0, t], found[1, t] = _measure(q, u, factor)
        weight = math.sqrt(scale * min(1.0, limit / found[1, t]))
        for i in range(n):
            u[i] *= weight
            own = alpha * u[i]
            for j in range(i + 1):
                q[i, j] = (1.0 - alpha - beta) * target[i, j] + own * u[j] + beta * q[i, j]
    return found


@kernel
def _measure(q: Array, u: Array, factor: Array) -> tuple[float, float]:
    """The log determinant of Q rescaled, and u′Q⁻¹u, from Q's lower triangle; NaN if indefinite."""
    n, solved = len(u), factor[-1]
    log_det, product, distance = 0.0, 1.0, 0.0
    for i in range(n):
        pivot, rest = q[i, i], u[i]
        for j in range(i):
            entry = q[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry = entry * factor[j, j]
            pivot -= entry * entry
            rest -= entry * solved[j]
        if not pivot > 0.0:
            return math.nan, math.nan
        factor[i, i] = 1.0 / math.sqrt(pivot)  # kept inverted
        solved[i] = rest * factor[i, i]
        distance += solved[i] * solved[i]
        product *= pivot / q[i, i]
        if product < 1e-200 or i == n - 1:
            log_det, product = log_det + math.log(product), 1.0
    return log_det, distance


@kernel
def _local_distances(rows: Array, size: int) -> Array:
    """z′S⁻¹z on each date, for S = 2 sin(πρ/6) of Spearman's ρ in the window about it.

    Where that matrix is indefinite, ρ itself is used. Ranks are centred and doubled, so each is a
    sum of signs, which is updated as the window slides.
    """
    n, n_obs = rows.shape
    ranks, distances = np.zeros((n, n_obs)), np.empty(n_obs)
    rho, adjusted, factor = np.empty((n, n)), np.empty((n, n)), np.empty((n + 1, n))
    for new in range(n_obs):
        first = max(new + 1 - size, 0)
        for i in range(n):
            x, own = rows[i], 0.0
            for t in range(first, new):
                sign = np.sign(x[t] - x[new])
                ranks[i, t] += sign - (np.sign(x[t] - x[first - 1]) if first else 0.0)
                own -= sign
            ranks[i, new] = own
        if new + 1 < size:
            continue
        for i in range(n):
            for j in range(i + 1):
                left, right, total = ranks[i, first : new + 1], ranks[j, first : new + 1], 0.0
                for t in range(size):
                    total += left[t] * right[t]
                rho[i, j] = total
        for i in range(n - 1, -1, -1):
            for j in range(i + 1):
                rho[i, j] /= math.sqrt(rho[i, i] * rho[j, j])
                adjusted[i, j] = 2.0 * math.sin(math.pi / 6.0 * rho[i, j])
        middle = first + size // 2
        for t in range(middle if first else 0, middle + 1 if new + 1 < n_obs else n_obs):
            shock = rows[:, t].copy()
            distances[t] = _measure(adjusted, shock, factor)[1]
            if math.isnan(distances[t]):
                distances[t] = _measure(rho, shock, factor)[1]
    return distances
