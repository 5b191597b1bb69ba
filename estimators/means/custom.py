"""A user's conditional mean."""

from simstudy.core import Array
from simstudy.core.means import ConditionalMean, FittedMean
from simstudy.core.steps import CustomStep


class CustomMean(CustomStep, ConditionalMean):
    """A user's `f(returns)`, or a class with `fit` and `filter`, which gives each date's mean."""

    def check_shape(self, n_obs: int, n_assets: int) -> None:
        self.plugin.check_shape(n_obs, n_assets)

    def fit(self, returns: Array) -> FittedMean:
        return self.plugin.fit_mean(returns)
