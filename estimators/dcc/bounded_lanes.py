"""The loss of BIP-cDCC's second stage, at another α and β in each vector lane."""

import numpy as np

from simstudy.core import Array
from simstudy.core.jit import kernel

from .._numerics.folding import empty_product, times
from .._numerics.lanes import SLOTS, WIDTH, Lanes, load, spread, sqrt, store
from .._numerics.logarithm import LOG_2, logarithm


@kernel
def losses_side_by_side(
    shocks: Array,
    target: Array,
    dynamics: Array,
    limit: float,
    scale: float,
    loss_weight: float,
    work: Array,
) -> Array:
    """Each date's loss (T × SLOTS). `work` is 2 × (N + 2) × N × WIDTH."""
    (n_obs, n), q, factor = shocks.shape, work[0], work[1]
    losses, u = np.empty((n_obs, SLOTS)), n * n * WIDTH  # uₜ is the row below Qₜ
    for slot in range(0, SLOTS, WIDTH):
        alpha, beta = load(dynamics, slot), load(dynamics, SLOTS + slot)
        for i in range(n):
            for j in range(i + 1):
                store(q, (i * n + j) * WIDTH, spread(target[i, j]))
        for t in range(n_obs):
            for i in range(n):
                store(q, u + i * WIDTH, shocks[t, i] * sqrt(load(q, (i * n + i) * WIDTH)))
            log_det, distance = _measure(q, factor, n)
            loss = 0.5 * (log_det + loss_weight * logarithm(1.0 + 0.5 * distance))
            store(losses, t * SLOTS + slot, loss)
            weight, rest = alpha * scale * min(1.0, limit / distance), 1.0 - alpha - beta
            for i in range(n):
                own = weight * load(q, u + i * WIDTH)
                for j in range(i + 1):
                    place, news = (i * n + j) * WIDTH, own * load(q, u + j * WIDTH)
                    store(q, place, rest * target[i, j] + beta * load(q, place) + news)
    return losses


@kernel
def _measure(q: Array, factor: Array, n: int) -> tuple[Lanes, Lanes]:
    """The log determinant of Q rescaled, which is NaN if Q is indefinite, and u′Q⁻¹u.

    For Q = LDL′, `factor` gets LD below its diagonal and D⁻¹ on it. Treating u as one more row of Q
    solves for L⁻¹u on the way. The last row of `factor` holds the row of L that is in use.
    """
    product, distance, row = empty_product(), spread(0.0), (n + 1) * n * WIDTH
    for j in range(n):
        for k in range(j):
            entry = load(factor, (j * n + k) * WIDTH) * load(factor, (k * n + k) * WIDTH)
            store(factor, row + k * WIDTH, entry)
        for i in range(j, n + 1):
            entry = load(q, (i * n + j) * WIDTH)
            for k in range(j):
                entry -= load(factor, (i * n + k) * WIDTH) * load(factor, row + k * WIDTH)
            store(factor, (i * n + j) * WIDTH, entry)
        diagonal, solved = (j * n + j) * WIDTH, load(factor, (n * n + j) * WIDTH)
        pivot = load(factor, diagonal)
        inverse = 1.0 / pivot
        store(factor, diagonal, inverse)
        distance += solved * solved * inverse
        product = times(product, pivot / load(q, diagonal), spread(1.0))
    return logarithm(product[0]) + LOG_2 * product[1], distance
