"""The full BEKK model, in which each covariance feeds every other."""

from typing import Any, Literal

import numpy as np

from simstudy.core import Array, CovarianceModel, Parameter


class FullBEKK(CovarianceModel):
    """Full BEKK, with N(5N + 1)/2 parameters, for up to 5 assets.

    Hₜ = CC′ + A′eₜ₋₁e′ₜ₋₁A + G′Hₜ₋₁G from H₁ = the target, where C is lower triangular. The spectral
    radius of A⊗A + G⊗G is below 1. C's diagonal and the first entries of A and G are positive.

    Engle and Kroner (1995).
    """

    type = "bekk"
    form: Literal["full"] = "full"
    """The process `dbekk` has the scalar and diagonal forms."""
    c: Any = Parameter(lambda self: np.linalg.cholesky(0.0475 * self.target), shape="lower")
    """C."""
    a: Any = Parameter(np.sqrt(0.05), shape="matrix")
    """A. A number is its diagonal."""
    g: Any = Parameter(0.95, shape="matrix")
    """G. A number is its diagonal."""

    def check_assets(self, n_assets: int) -> None:
        if n_assets > 5:
            raise ValueError(
                f"a full BEKK takes up to 5 assets, not {n_assets}: use another `form`"
            )

    @property
    def intercept(self) -> Array:
        return self.c @ self.c.T

    def persistence(self) -> float:
        return np.abs(np.linalg.eigvals(np.kron(self.a, self.a) + np.kron(self.g, self.g))).max()

    def update(self, h: Array, e: Array) -> Array:
        news = e @ self.a
        return self.intercept + np.outer(news, news) + self.g.T @ h @ self.g

    def ahead(self, h: Array) -> Array:
        return self.intercept + self.a.T @ h @ self.a + self.g.T @ h @ self.g

    def identified(self) -> dict[str, Any]:
        a, g = (np.copysign(1, each[0, 0]) * each for each in (self.a, self.g))
        return {"c": self.c * np.copysign(1, np.diag(self.c)), "a": a, "g": g}
