"""The contracts between the harness and its models."""

from typing import TYPE_CHECKING

from simstudy.core.arrays import Array, Dates
from simstudy.core.component import BY_TYPE, Component, OptionError
from simstudy.core.context import random_stream, shared
from simstudy.core.contracts import (
    DGP,
    Estimator,
    Fit,
    HypothesisTest,
    Loss,
    Outcome,
    Sample,
    StandardErrors,
    Yields,
)
from simstudy.core.exports import export_lazily
from simstudy.core.models import CorrelationModel, CovarianceModel, Parameter
from simstudy.core.paths import ArrayPath, Block, ConstantPath, Path

if TYPE_CHECKING:
    from simstudy.core.jit import kernel
else:  # Numba is slow to import
    __getattr__ = export_lazily(__name__, {"kernel": "jit"})

__all__ = [
    "BY_TYPE",
    "DGP",
    "Array",
    "ArrayPath",
    "Block",
    "Component",
    "ConstantPath",
    "CorrelationModel",
    "CovarianceModel",
    "Dates",
    "Estimator",
    "Fit",
    "HypothesisTest",
    "Loss",
    "OptionError",
    "Outcome",
    "Parameter",
    "Path",
    "Sample",
    "StandardErrors",
    "Yields",
    "kernel",
    "random_stream",
    "shared",
]
