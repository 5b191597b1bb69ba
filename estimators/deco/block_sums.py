"""The sums of a DCC's correlations over each two blocks, with their derivatives by α and β.

The assets lie in the vector lanes, in groups of WIDTH. Each block starts a new group, and the
lanes that it leaves over count for nothing.
"""

import numpy as np

from simstudy.core import Array
from simstudy.core.arrays import Indices
from simstudy.core.jit import kernel

from .._numerics.lanes import WIDTH, Lanes, aligned, if_below, load, spread, sqrt, store, total
from .algebra import Partition

_DATES_AT_ONCE = 32  # a group's series stay in the cache while each row of Q passes over them
# A group's series on one date: uₜ and its two slopes, then qᵢᵢ^(−1/2) and its logarithm's slopes.
_DRIVER, _SCALE, _SERIES = 0, 3, 6
_LANE_NUMBERS = np.arange(float(WIDTH))


class BlockSums:
    def __init__(self, partition: Partition, target: Array, shocks: Array, corrected: bool) -> None:
        sizes, n_obs = partition.sizes, len(shocks)
        first_groups = np.append(0, np.cumsum(-(-sizes // WIDTH)))
        n_groups, place = int(first_groups[-1]), np.empty(len(target), dtype=np.intp)
        for k, size in enumerate(sizes):
            place[partition.of_asset == k] = first_groups[k] * WIDTH + np.arange(size)
        padded, self._target = np.zeros((n_obs, n_groups * WIDTH)), np.eye(n_groups * WIDTH)
        padded[:, place], self._target[np.ix_(place, place)] = shocks, target
        self._shocks = np.ascontiguousarray(padded.reshape(n_obs, n_groups, WIDTH).swapaxes(0, 1))
        self._corrected, self._blocks = corrected, (first_groups, sizes)
        self._series = aligned(n_groups, n_obs, _SERIES, WIDTH)
        self._work = aligned(n_groups, len(target), 3, WIDTH), aligned(_DATES_AT_ONCE, 3, WIDTH)
        self._sums = aligned(len(sizes) * (len(sizes) + 1) // 2, 3, -(-n_obs // WIDTH) * WIDTH)

    def at(self, alpha: float, beta: float) -> Array:
        """For each two blocks k ≥ m, rows of the sums below the diagonal and of their slopes.

        Zeros fill the rows up to a whole number of vectors. The next call overwrites them.
        """
        _run_diagonal(self._shocks, alpha, beta, self._corrected, self._series)
        problem = self._series, self._target, *self._blocks, _LANE_NUMBERS
        _add_correlations(*problem, alpha, beta, *self._work, self._sums)
        return self._sums


@kernel
def _run_diagonal(shocks: Array, alpha: float, beta: float, corrected: bool, series: Array) -> None:
    n_groups, n_obs, _ = shocks.shape
    for group in range(n_groups):
        q, by_alpha, by_beta = spread(1.0), spread(0.0), spread(0.0)
        for row in range(group * n_obs, (group + 1) * n_obs):
            z, root, at = load(shocks, row * WIDTH), sqrt(q), row * _SERIES * WIDTH
            scale = 1.0 / root
            of_alpha, of_beta = 0.5 * scale * scale * by_alpha, 0.5 * scale * scale * by_beta
            driver, moving = (z * root, z * root) if corrected else (z, spread(0.0))
            store(series, at + _DRIVER * WIDTH, driver)
            store(series, at + (_DRIVER + 1) * WIDTH, moving * of_alpha)
            store(series, at + (_DRIVER + 2) * WIDTH, moving * of_beta)
            store(series, at + _SCALE * WIDTH, scale)
            store(series, at + (_SCALE + 1) * WIDTH, -1.0 * of_alpha)
            store(series, at + (_SCALE + 2) * WIDTH, -1.0 * of_beta)
            square, decay = (
                (z * z * q, beta + alpha * z * z) if corrected else (z * z, spread(beta))
            )
            by_alpha, by_beta = decay * by_alpha + square - 1.0, decay * by_beta + q - 1.0
            q = 1.0 - alpha - beta + alpha * square + beta * q


@kernel
def _add_correlations(
    series: Array,
    target: Array,
    first_groups: Indices,
    sizes: Indices,
    lane_numbers: Array,
    alpha: float,
    beta: float,
    states: Array,
    by_lane: Array,
    sums: Array,
) -> None:
    n_obs, zero = series.shape[1], spread(0.0)
    for at in range(0, states.size, WIDTH):
        store(states, at, zero)
    for first in range(0, n_obs, _DATES_AT_ONCE):
        count, cell, state = min(_DATES_AT_ONCE, n_obs - first), 0, 0
        for k in range(len(sizes)):
            top = first_groups[k] * WIDTH
            for m in range(k + 1):
                for at in range(0, by_lane.size, WIDTH):
                    store(by_lane, at, zero)
                for group in range(first_groups[m], first_groups[m + 1]):
                    columns = group * WIDTH + load(lane_numbers, 0)
                    for i in range(max(top, group * WIDTH + 1), top + sizes[k]):
                        end = min(i, first_groups[m] * WIDTH + sizes[m])
                        counts = if_below(columns, end, 1.0, 0.0)
                        level = load(target, i * len(target) + group * WIDTH)
                        place = i // WIDTH, i % WIDTH, group, first, count, state
                        _add_row(series, place, level, counts, alpha, beta, states, by_lane)
                        state += 3 * WIDTH
                for t in range(count):
                    for d in range(3):
                        sums[cell, d, first + t] = total(load(by_lane, (3 * t + d) * WIDTH))
                cell += 1


@kernel
def _add_row(
    series: Array,
    place: tuple[int, int, int, int, int, int],
    level: Lanes,
    counts: Lanes,
    alpha: float,
    beta: float,
    states: Array,
    by_lane: Array,
) -> None:
    """Advance the entries of Q − C between one asset and one group over some dates."""
    own_group, lane, group, first, count, state = place
    excess = load(states, state)
    by_alpha, by_beta = load(states, state + WIDTH), load(states, state + 2 * WIDTH)
    for step in range(count):
        row, t, out = np.uint64(own_group), np.uint64(first + step), 3 * step * WIDTH
        own, at = np.uint64(lane), (group * series.shape[1] + first + step) * _SERIES * WIDTH
        weight = counts * series[row, t, _SCALE, own] * load(series, at + _SCALE * WIDTH)
        rho = weight * (level + excess)
        of_alpha = series[row, t, _SCALE + 1, own] + load(series, at + (_SCALE + 1) * WIDTH)
        of_beta = series[row, t, _SCALE + 2, own] + load(series, at + (_SCALE + 2) * WIDTH)
        store(by_lane, out, load(by_lane, out) + rho)
        store(by_lane, out + WIDTH, load(by_lane, out + WIDTH) + weight * by_alpha + rho * of_alpha)
        out += 2 * WIDTH
        store(by_lane, out, load(by_lane, out) + weight * by_beta + rho * of_beta)
        x, y = series[row, t, _DRIVER, own], load(series, at + _DRIVER * WIDTH)
        of_alpha = series[row, t, _DRIVER + 1, own] * y + x * load(
            series, at + (_DRIVER + 1) * WIDTH
        )
        of_beta = series[row, t, _DRIVER + 2, own] * y + x * load(
            series, at + (_DRIVER + 2) * WIDTH
        )
        surprise = x * y - level
        by_alpha = beta * by_alpha + (surprise + alpha * of_alpha)
        by_beta = beta * by_beta + (excess + alpha * of_beta)
        excess = beta * excess + alpha * surprise
    store(states, state, excess)
    store(states, state + WIDTH, by_alpha)
    store(states, state + 2 * WIDTH, by_beta)
