"""cDCC's drivers and sample target on folded dates, each with its slopes by α and by β."""

import math

from simstudy.core import Array
from simstudy.core.jit import kernel

from .._numerics.lanes import WIDTH, load, spread, sqrt, store, total


@kernel
def fill_drivers(shocks: Array, alpha: float, beta: float, drivers: Array) -> None:
    """From folded shocks, by qᵢᵢ ← 1 − α − β + (α zᵢ² + β) qᵢᵢ, which needs no root."""
    n_assets, n_steps, _ = shocks.shape
    for i in range(n_assets):
        q, by_alpha, by_beta = 1.0, 0.0, 0.0
        for lane in range(WIDTH):
            for step in range(n_steps):
                drivers[0, i, step, lane] = q
                drivers[1, i, step, lane], drivers[2, i, step, lane] = by_alpha, by_beta
                square = shocks[i, step, lane] ** 2
                decay = alpha * square + beta
                by_alpha, by_beta = (
                    decay * by_alpha + (square * q - 1.0),
                    decay * by_beta + (q - 1.0),
                )
                q = decay * q + (1.0 - alpha - beta)
        for at in range(i * n_steps * WIDTH, (i + 1) * n_steps * WIDTH, WIDTH):
            variance = load(drivers, at)
            ratio = load(shocks, at) / sqrt(variance)
            store(drivers, at, ratio * variance)
            for slope in (at + shocks.size, at + 2 * shocks.size):
                store(drivers, slope, 0.5 * ratio * load(drivers, slope))


@kernel
def fill_target(drivers: Array, reach: int, target: Array) -> None:
    """The drivers' second moment rescaled, for the assets that are at most `reach` apart."""
    n_assets, size, zero = drivers.shape[1], drivers.shape[2] * WIDTH, spread(0.0)
    to_slope = n_assets * size
    for i in range(n_assets):
        for j in range(max(i - reach, 0), i + 1):
            moment = by_alpha = by_beta = zero
            for at in range(0, size, WIDTH):
                left, right = i * size + at, j * size + at
                x, y = load(drivers, left), load(drivers, right)
                moment += x * y
                by_alpha += load(drivers, left + to_slope) * y + x * load(drivers, right + to_slope)
                left, right = left + 2 * to_slope, right + 2 * to_slope
                by_beta += load(drivers, left) * y + x * load(drivers, right)
            target[0, i, j] = total(moment)
            target[1, i, j], target[2, i, j] = total(by_alpha), total(by_beta)
    for i in range(n_assets - 1, -1, -1):  # a diagonal entry is needed until its own row is done
        for j in range(max(i - reach, 0), i):
            scale = 1.0 / (math.sqrt(target[0, i, i]) * math.sqrt(target[0, j, j]))
            target[0, i, j] = target[0, j, i] = rho = scale * target[0, i, j]
            for d in range(1, 3):
                growth = target[d, i, i] / target[0, i, i] + target[d, j, j] / target[0, j, j]
                target[d, i, j] = target[d, j, i] = scale * target[d, i, j] - 0.5 * rho * growth
        target[0, i, i], target[1, i, i], target[2, i, i] = 1.0, 0.0, 0.0
