"""The conditional mean of the returns, which is the first step of a likelihood model."""

from collections.abc import Callable

from simstudy.core import Array, Fit

from ..volatility import Mean

MeanOption = Mean
"""The type of an option that takes any mean."""


def fit_around_mean(mean: MeanOption, returns: Array, fit: Callable[[Array, Mean], Fit]) -> Fit:
    """`fit` models some series, whose mean it estimates as a constant or takes as zero."""
    return fit(returns, mean)
