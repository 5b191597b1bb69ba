"""What every process shares: innovations, volatilities, a burn-in and outliers."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.core import DGP, Array, Block, Dates, OptionError, Path, Sample
from simstudy.core.horizons import shifted

from .fields import MAX_DATES
from .innovations import ContaminatedT, IndependentT, Innovations, Normal, StudentT
from .outliers import Outliers
from .volatility import UnitVariance, Volatility


@dataclass(frozen=True)
class Draw:
    """Clean returns, their variances (None for 1) and their truth, the burn-in included."""

    returns: Array
    variances: Array | None
    truth: Path


class Process(DGP):
    """A process with zero mean."""

    has_symmetric_root: ClassVar[bool] = False
    """Whether it can draw through the symmetric root of its matrix, as `independent_t` needs."""

    n_obs: int = Field(ge=2, le=MAX_DATES)
    """The number of dates, T."""
    volatility: Volatility = UnitVariance()
    """Each asset's conditional variance: `none` for 1, `garch` or `gjr`."""
    innovations: Innovations = Normal()
    """The law of the shocks: `normal`, `student_t`, `contaminated_t` or `independent_t`, all with
    unit variance."""
    outliers: Outliers | None = None
    """Additive outliers, `{fraction, size}`. They feed no recursion and leave the truth alone."""
    burn_in: int = Field(default=0, ge=0, le=MAX_DATES)
    """The number of dates simulated before date 1 and thrown away."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        self.volatility.check_assets(self.shape[1])
        if isinstance(self.innovations, IndependentT) and not self.has_symmetric_root:
            cause = "independent_t is only for the processes dcc and equicorrelation; use student_t"
            raise OptionError("innovations", cause)
        return self

    @property
    def _adds_outliers(self) -> bool:
        """It tells the checks of a subclass that the returns vary more than the truth."""
        return self.outliers is not None

    @property
    def true_parameters(self) -> dict[str, float]:
        shocks = self.innovations
        is_student = isinstance(shocks, StudentT) or (
            isinstance(shocks, ContaminatedT) and (shocks.fraction in (0, 1) or shocks.scale == 1)
        )
        return {"student_t.df": dict(shocks)["df"]} if is_student else {}

    @property
    def true_asset_parameters(self) -> dict[str, Array]:
        true: dict[str, Array] = {"mean.mu": np.zeros(self.shape[1])}
        if (rows := self._variance_coefficients()) is not None:
            named = dict(zip(("omega", "alpha", "gamma", "beta"), rows, strict=True))
            models = ["gjr"] if named["gamma"].any() else ["gjr", "garch"]
            true |= {
                f"{model}.{name}": values for model in models for name, values in named.items()
            }
        return true

    def _variance_coefficients(self) -> Array | None:
        """Rows of each asset's ω, α, γ and β, if its variance has such a recursion."""
        return self.volatility.coefficients(np.ones(self.shape[1]))

    @abstractmethod
    def _draw(self, rng: np.random.Generator, scales: Array) -> Draw:
        """Simulate one date for each of the innovations' scales."""

    def simulate(self, rng: np.random.Generator) -> Sample:
        draw = self._draw(rng, self.innovations.scales(rng, self.burn_in + self.n_obs))
        returns, truth = draw.returns, draw.truth
        if self.outliers is not None:
            returns = self.outliers.added_to(returns, draw.variances, rng)
        if not math.isfinite(np.vdot(returns, returns)):
            raise FloatingPointError("the simulated returns overflowed")
        return Sample(returns[self.burn_in :], shifted(truth, self.burn_in))

    def _dates(self) -> Dates:
        """The simulated dates as the papers count them: the sample starts at 1."""
        return np.arange(1 - self.burn_in, self.n_obs + 1)

    def _with_volatility(
        self, shocks: Array, correlations: Path, long_run: Array | None = None
    ) -> Draw:
        """Turn shocks of unit variance into returns."""
        long_run = np.ones(shocks.shape[1]) if long_run is None else long_run
        variances = self.volatility.variances(shocks, long_run)
        if variances is None:
            return Draw(shocks, None, correlations)
        returns = np.sqrt(variances)
        returns *= shocks
        return Draw(returns, variances, _WithVariances(correlations, variances))


@dataclass(frozen=True)
class _WithVariances(Path):
    correlations: Path
    variances: Array

    def blocks(self, schedule: Iterable[Dates]) -> Iterator[Block]:
        groups = list(schedule)
        for dates, block in zip(groups, self.correlations.blocks(groups), strict=True):
            correlations = block.correlations
            if len(correlations) != len(dates):
                correlations = np.repeat(correlations, len(dates), axis=0)
            yield Block(correlations=correlations, variances=self.variances[dates])
