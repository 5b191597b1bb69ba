"""A user's function or class as a hypothesis test."""

import inspect
from typing import Any

import numpy as np

from simstudy.core import Array, HypothesisTest, random_stream
from simstudy.core.files import Files
from simstudy.plugins.arrays import as_array
from simstudy.plugins.code import Code
from simstudy.plugins.plugin import Plugin, parameters_of, seeded_globals


class PluginTest(Plugin, HypothesisTest):
    @classmethod
    def adapt(cls, code: Code, options: dict[str, Any], files: Files) -> "PluginTest":
        target, supplied = code.target, []
        if not hasattr(target, "p_value"):
            if inspect.isclass(target) or not callable(target) or not parameters_of(target):
                raise ValueError("expected a function of the returns, or a class with `p_value`")
            supplied = [next(iter(parameters_of(target))), "rng"]
        return cls.of(code, options, files, supplied)

    def check_shape(self, n_obs: int, n_assets: int) -> None:
        if own := self.own(HypothesisTest):
            own.check_shape(n_obs, n_assets)

    def p_value(self, returns: Array) -> float:
        own, copy = self.instance(), np.array(returns)
        with seeded_globals(rng := random_stream()):
            if hasattr(own, "p_value"):
                result = own.p_value(copy)
            else:
                result = own(
                    copy, **self.options, **({"rng": rng} if "rng" in parameters_of(own) else {})
                )
        values = as_array(getattr(result, "pvalue", result), self.type)  # as SciPy's tests have it
        if values.size != 1:
            raise ValueError(f"{self.type} gave {values.size} numbers; expected one p-value")
        return float(values.item())
