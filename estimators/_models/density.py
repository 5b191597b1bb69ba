"""The normal or Student density of many dates' shocks, several dates at a time."""

import math

import numpy as np

from simstudy.core import Array
from simstudy.core.densities import student_constant
from simstudy.core.jit import kernel

from .._numerics.lanes import WIDTH, exponent, if_below, load, mantissa, spread, sqrt, store

_LOG_2 = math.log(2.0)


def minus_log_densities(matrices: Array, shocks: Array, rescaled: bool, df: float) -> Array:
    """NaN where a matrix is not positive definite. Only its lower triangle is read."""
    (n_dates, n), size = shocks.shape, -(-len(shocks) // WIDTH) * WIDTH
    found = np.empty((3, size))
    _factorise(matrices, shocks, rescaled, np.empty((n + 3, n, WIDTH)), found)
    mantissas, exponents, distances = found[:, :n_dates]
    return from_distances(np.log(mantissas) + _LOG_2 * exponents, distances, n, df)


def from_distances(log_determinants: Array, distances: Array, n: int, df: float) -> Array:
    """Minus the log densities of n assets, from each date's log det M and z′M⁻¹z."""
    if df == math.inf:
        return 0.5 * (log_determinants + distances + n * math.log(2 * math.pi))
    tails = (df + n) * np.log1p(distances / (df - 2))
    return 0.5 * (log_determinants + tails) + student_constant(n, df)


@kernel
def _factorise(matrices: Array, shocks: Array, rescaled: bool, work: Array, found: Array) -> None:
    """Each date's determinant, as a mantissa and an exponent, and its z′M⁻¹z, from M = LDL′.

    Row n of `work` holds the shocks, and so becomes L⁻¹z. The two below it hold 1/D and a row of L.
    """
    (n_dates, n), row = shocks.shape, shocks.shape[1] * WIDTH
    inverses, scaled = (n + 1) * row, (n + 2) * row
    for first in range(0, n_dates, WIDTH):
        for lane in range(WIDTH):
            t = np.uint64(min(first + lane, n_dates - 1))
            for i in range(np.uint64(n)):
                work[n, i, lane] = shocks[t, i]
                for j in range(i + np.uint64(1)):
                    work[i, j, lane] = matrices[t, i, j]
        product, powers, distance = spread(1.0), spread(0.0), spread(0.0)
        for j in range(n):
            variance = load(work, j * row + j * WIDTH) if rescaled else spread(1.0)
            store(work, n * row + j * WIDTH, load(work, n * row + j * WIDTH) * sqrt(variance))
            for k in range(0, j * WIDTH, WIDTH):
                store(work, scaled + k, load(work, j * row + k) * load(work, inverses + k))
            for i in range(j, n + 1):
                entry = load(work, i * row + j * WIDTH)
                for k in range(0, j * WIDTH, WIDTH):
                    entry -= load(work, i * row + k) * load(work, scaled + k)
                store(work, i * row + j * WIDTH, entry)
            pivot, solved = load(work, j * row + j * WIDTH), load(work, n * row + j * WIDTH)
            inverse = 1.0 / pivot
            store(work, inverses + j * WIDTH, inverse)
            distance += solved * solved * inverse
            product *= pivot / variance
            powers += if_below(1e-300, min(pivot, product), exponent(product), math.nan)
            powers, product = if_below(product, 1e300, powers, math.nan), mantissa(product)
        store(found, first, product)
        store(found, found.shape[1] + first, powers)
        store(found, 2 * found.shape[1] + first, distance)
