"""The sums of a DCC's correlations over each two blocks, with their derivatives by α and β.

The assets lie in the vector lanes, in groups of WIDTH. Each block starts a new group, and the
lanes that it leaves over count for nothing. An entry's state is qᵢⱼ − cᵢⱼ and its two slopes.
"""

import numpy as np

from simstudy.core import Array
from simstudy.core.arrays import Indices
from simstudy.core.jit import kernel

from .._numerics.lanes import WIDTH, Lanes, aligned, if_below, load, spread, sqrt, store, total
from .algebra import Partition

Three = tuple[Lanes, Lanes, Lanes]
"""A value, and its slopes by α and by β."""

_DATES_AT_ONCE = 32  # a group's series stay in the cache while each row of Q passes over them
_THREE = 3 * WIDTH
_LANE_NUMBERS = np.arange(float(WIDTH))


class BlockSums:
    def __init__(self, partition: Partition, target: Array, shocks: Array, corrected: bool) -> None:
        sizes, n_obs = partition.sizes, len(shocks)
        first_groups = np.append(0, np.cumsum(-(-sizes // WIDTH)))
        n_groups, place = int(first_groups[-1]), np.empty(len(target), dtype=np.intp)
        for k, size in enumerate(sizes):
            place[partition.of_asset == k] = first_groups[k] * WIDTH + np.arange(size)
        padded, levels = aligned(n_obs, n_groups * WIDTH), aligned(len(target), n_groups * WIDTH)
        padded[:, place], levels[:, place] = shocks, target[np.argsort(place)]
        self._problem = padded, levels, first_groups, sizes, _LANE_NUMBERS, corrected
        self._work = (
            aligned(n_groups, 3, WIDTH),
            aligned(n_groups * len(target), 3, WIDTH),
            aligned(n_groups, _DATES_AT_ONCE, 6, WIDTH),
            aligned(_DATES_AT_ONCE, 3, WIDTH),
        )
        self._sums = aligned(len(sizes) * (len(sizes) + 1) // 2, 3, -(-n_obs // WIDTH) * WIDTH)

    def at(self, alpha: float, beta: float) -> Array:
        """For each two blocks k ≥ m, rows of the sums below the diagonal and of their slopes.

        Zeros fill the rows up to a whole number of vectors. The next call overwrites them.
        """
        _add_correlations(*self._problem, (float(alpha), float(beta)), *self._work, self._sums)
        return self._sums


@kernel
def _add_correlations(
    shocks: Array,
    target: Array,
    first_groups: Indices,
    sizes: Indices,
    lane_numbers: Array,
    corrected: bool,
    dynamics: tuple[float, float],
    diagonal: Array,
    states: Array,
    series: Array,
    by_lane: Array,
    sums: Array,
) -> None:
    _clear(diagonal)
    for first in range(0, len(shocks), _DATES_AT_ONCE):
        count, cell, entry, first_row = min(_DATES_AT_ONCE, len(shocks) - first), 0, 0, 0
        _run_diagonal(shocks[first : first + count], dynamics, corrected, diagonal, series)
        for k in range(len(sizes)):
            top = first_groups[k] * WIDTH
            for m in range(k + 1):
                _clear(by_lane)
                for group in range(first_groups[m], first_groups[m + 1]):
                    columns = group * WIDTH + load(lane_numbers, 0)
                    for i in range(max(top, group * WIDTH + 1), top + sizes[k]):
                        end = min(i, first_groups[m] * WIDTH + sizes[m])
                        level = load(
                            target, (first_row + i - top) * target.shape[1] + group * WIDTH
                        )
                        state = _three(states, entry) if first else _zeros()
                        row = i, group, count, level, if_below(columns, end, 1.0, 0.0)
                        _keep(_add_row(state, row, dynamics, series, by_lane), states, entry)
                        entry += _THREE
                for t in range(count):
                    for d in range(3):
                        sums[cell, d, first + t] = total(load(by_lane, t * _THREE + d * WIDTH))
                cell += 1
            first_row += sizes[k]


@kernel
def _run_diagonal(
    shocks: Array, dynamics: tuple[float, float], corrected: bool, states: Array, series: Array
) -> None:
    """Record uₜ with its slopes, and then qᵢᵢ^(−1/2) with the slopes of its logarithm."""
    alpha, beta = dynamics
    for group in range(len(series)):
        excess, by_alpha, by_beta = _three(states, group * _THREE)
        for t in range(len(shocks)):
            z, q = load(shocks, t * shocks.shape[1] + group * WIDTH), 1.0 + excess
            scale, at = 1.0 / sqrt(q), (group * _DATES_AT_ONCE + t) * 2 * _THREE
            of_alpha, of_beta = -0.5 * scale * scale * by_alpha, -0.5 * scale * scale * by_beta
            _keep((scale, of_alpha, of_beta), series, at + _THREE)
            if corrected:
                u, surprise, decay = z * q * scale, z * z * q - 1.0, beta + alpha * z * z
                _keep((u, -1.0 * u * of_alpha, -1.0 * u * of_beta), series, at)
            else:
                surprise, decay = z * z - 1.0, spread(beta)
                _keep((z, spread(0.0), spread(0.0)), series, at)
            by_alpha, by_beta = decay * by_alpha + surprise, decay * by_beta + excess
            excess = beta * excess + alpha * surprise
        _keep((excess, by_alpha, by_beta), states, group * _THREE)


@kernel
def _add_row(
    state: Three,
    row: tuple[int, int, int, Lanes, Lanes],
    dynamics: tuple[float, float],
    series: Array,
    by_lane: Array,
) -> Three:
    """Advance the entries between one asset and one group, and add those that count."""
    (i, group, n_dates, level, counts), (alpha, beta) = row, dynamics
    own, lane, (excess, by_alpha, by_beta) = np.uint64(i // WIDTH), np.uint64(i % WIDTH), state
    for step in range(n_dates):
        t, at = np.uint64(step), (group * _DATES_AT_ONCE + step) * 2 * _THREE
        x = series[own, t, 0, lane], series[own, t, 1, lane], series[own, t, 2, lane]
        left = series[own, t, 3, lane], series[own, t, 4, lane], series[own, t, 5, lane]
        y, right, sums = (
            _three(series, at),
            _three(series, at + _THREE),
            _three(by_lane, step * _THREE),
        )
        weight = counts * left[0] * right[0]
        rho = weight * (level + excess)
        of_alpha = weight * by_alpha + rho * (left[1] + right[1])
        of_beta = weight * by_beta + rho * (left[2] + right[2])
        _keep((sums[0] + rho, sums[1] + of_alpha, sums[2] + of_beta), by_lane, step * _THREE)
        surprise = x[0] * y[0] - level
        by_alpha = beta * by_alpha + (surprise + alpha * (x[1] * y[0] + x[0] * y[1]))
        by_beta = beta * by_beta + (excess + alpha * (x[2] * y[0] + x[0] * y[2]))
        excess = beta * excess + alpha * surprise
    return excess, by_alpha, by_beta


@kernel
def _zeros() -> Three:
    return spread(0.0), spread(0.0), spread(0.0)


@kernel
def _three(array: Array, at: int) -> Three:
    return load(array, at), load(array, at + WIDTH), load(array, at + 2 * WIDTH)


@kernel
def _keep(values: Three, array: Array, at: int) -> None:
    store(array, at, values[0])
    store(array, at + WIDTH, values[1])
    store(array, at + 2 * WIDTH, values[2])


@kernel
def _clear(array: Array) -> None:
    for at in range(0, array.size, WIDTH):
        store(array, at, spread(0.0))
