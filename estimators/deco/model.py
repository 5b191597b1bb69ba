"""DECO's recursion in plain NumPy, for simulation. Scenarios from `to_dgp` name this class."""

from typing import Any

import numpy as np

from simstudy.core import Array
from simstudy.core.arrays import Indices
from simstudy.core.models import CorrelationModel, Parameter


class BlockEquicorrelation(CorrelationModel):
    """Each correlation is the mean of a DCC's correlations between the two assets' blocks."""

    alpha: Any = Parameter(0.03, low=0)
    beta: Any = Parameter(0.93, low=0)
    block_of_asset: tuple[int, ...]
    """For each asset, the number of its block, from 0."""
    corrected: bool = True
    """Whether the DCC is Aielli's."""

    @property
    def blocks(self) -> Indices:
        return np.unique(self.block_of_asset, return_inverse=True)[1]

    def check_assets(self, n_assets: int) -> None:
        if (count := len(self.block_of_asset)) != n_assets:
            raise ValueError(f"`block_of_asset` has {count} entries for {n_assets} assets")

    def persistence(self) -> float:
        return self.alpha + self.beta

    def update(self, q: Array, z: Array) -> Array:
        u = z * np.diag(q) ** (0.5 if self.corrected else 0.0)
        news = self.alpha * np.outer(u, u)
        return (1 - self.alpha - self.beta) * self.target + news + self.beta * q

    def correlation(self, q: Array) -> Array:
        blocks, n = self.blocks, len(q)
        sums, counts, r = np.zeros((n, n)), np.zeros((n, n)), np.ones((n, n))
        for i in range(n):
            for j in range(n):
                if i != j:
                    sums[blocks[i], blocks[j]] += q[i, j] / np.sqrt(q[i, i] * q[j, j])
                    counts[blocks[i], blocks[j]] += 1
        for i in range(n):
            for j in range(i):
                r[i, j] = r[j, i] = sums[blocks[i], blocks[j]] / counts[blocks[i], blocks[j]]
        return r
