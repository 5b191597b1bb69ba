"""The mean of the returns, which is the first step of an estimator.

A model handles `constant` and `zero` itself, since it may estimate a constant jointly with its
other parameters. Any other mean is a `ConditionalMean`, whose residuals the model is given. To add
one, write its file and name its class in `_BuiltIn`.
"""

from typing import Annotated, Literal

from simstudy.core.steps import PluggableOrNamed

from ..volatility import Mean
from .custom import CustomMean
from .fit import fit_around_mean, remove_mean
from .var import VarMean

_BuiltIn = VarMean

MeanOption = Annotated[Mean | _BuiltIn, PluggableOrNamed(CustomMean)]
"""The type of an option that takes any mean."""
MeanOrExpanding = Annotated[
    Literal["constant", "zero", "expanding"] | _BuiltIn, PluggableOrNamed(CustomMean)
]

__all__ = ["MeanOption", "MeanOrExpanding", "VarMean", "fit_around_mean", "remove_mean"]
