"""The random numbers of a forecast by simulation."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from simstudy.core import Array


class Draws(NamedTuple):
    """One date's, with a row for each path."""

    shocks: Array
    """Uncorrelated, with unit variances."""
    uniforms: Array
    """For a model that chooses among densities."""


def draws_by_date(seed: int, n_paths: int, n_assets: int, df: float) -> Iterator[Draws]:
    """Normal or Student draws. A date's are the same whatever the horizon.

    Where the paths are many, their second moment is made exactly the identity, which removes most
    of the simulation's error from a recursion in squares.
    """
    for date in count():
        rng = np.random.default_rng([seed, date])
        shocks = rng.standard_normal((n_paths, n_assets))
        if df < math.inf:
            shocks *= np.sqrt((df - 2) / rng.chisquare(df, (n_paths, 1)))
        if n_paths >= 10 * n_assets:
            values, vectors = np.linalg.eigh(shocks.T @ shocks / n_paths)
            shocks = shocks @ (vectors / np.sqrt(values)) @ vectors.T
        yield Draws(shocks, (rng.permutation(n_paths) + 0.5) / n_paths)
