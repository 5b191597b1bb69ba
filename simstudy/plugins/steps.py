"""A user's function or class as one step of a built-in estimator."""

import inspect
from typing import Any

import numpy as np

from simstudy.core import Array, Path
from simstudy.core.files import Files
from simstudy.plugins.arrays import as_array, as_path
from simstudy.plugins.code import Code
from simstudy.plugins.estimator import PluginEstimator
from simstudy.plugins.finding import find_code
from simstudy.plugins.plugin import Plugin, parameters_of, seeded_globals


def adapt_step(options: dict[str, Any], is_forecaster: bool, files: Files) -> Plugin:
    code = find_code(options, files)
    return (PluginVolatility if is_forecaster else PluginFunction).adapt(code, options, files)


class PluginFunction(Plugin):
    """A function of one array, a class that is called with it, or scikit-learn's `fit`."""

    @classmethod
    def adapt(cls, code: Code, options: dict[str, Any], files: Files) -> "PluginFunction":
        target = code.target
        is_function = callable(target) and not inspect.isclass(target) and parameters_of(target)
        if not (is_function or hasattr(target, "fit") or "__call__" in dir(target)):
            raise ValueError("expected a function of one array, or a class with `__call__`")
        supplied = [next(iter(parameters_of(target))), "demeaned", "rng"] if is_function else []
        return cls.of(code, options, files, supplied)

    def apply(self, values: Array, shape: tuple[int, ...], **offered: Any) -> Array:
        own, values = self.instance(), np.array(values)  # a copy, which the code may change
        # One fixed stream, since estimators share a step's result.
        with seeded_globals(rng := np.random.default_rng(0)):
            if not callable(own):
                result = own.fit(values).covariance_
            else:
                offered["rng"] = rng
                taken = {name: offered[name] for name in offered if name in parameters_of(own)}
                result = own(values, **(self.options if own is self.code.target else {}), **taken)
        if (result := as_array(result, self.type)).shape != shape:
            raise ValueError(f"{self.type} returned shape {result.shape}; expected {shape}")
        return result


class PluginVolatility(PluginEstimator):
    """An estimator of one asset, whose code takes and gives vectors."""

    declarations = ()

    def _stream(self) -> np.random.Generator:
        return np.random.default_rng(0)  # estimators share a first stage

    def _given(self, returns: Array) -> Array:
        return np.array(returns[:, 0])

    def _as_path(self, result: Any, n_obs: int, n_assets: int) -> Path:
        variances = as_array(result, self.type)
        if variances.shape not in ((), (n_obs,), (n_obs + 1,)):
            expected = f"({n_obs},), the variance of each date"
            raise ValueError(f"{self.type} returned shape {variances.shape}; expected {expected}")
        return as_path(variances[..., None, None], "covariance", (n_obs, 1), self.type)
