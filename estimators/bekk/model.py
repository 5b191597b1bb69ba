"""The recursion of scalar and diagonal BEKK in plain NumPy, for simulated forecasts."""

import numpy as np

from simstudy.core import Array
from simstudy.core.models import CovarianceModel


class EntrywiseBEKK(CovarianceModel):
    """Hₜ₊₁ = Ω + A ∘ eₜeₜ′ + B ∘ Hₜ from the target, where A and B are matrices or numbers."""

    intercept: Array
    alpha: Array | float
    beta: Array | float

    def update(self, h: Array, e: Array) -> Array:
        return self.intercept + self.alpha * np.outer(e, e) + self.beta * h
