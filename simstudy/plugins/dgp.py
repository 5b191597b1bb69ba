"""A user's function or class as a data-generating process."""

import inspect
import warnings
from typing import Any

import numpy as np

from simstudy.core import DGP, Array, Component, Sample
from simstudy.core.files import Files
from simstudy.errors import describe
from simstudy.plugins.arrays import as_array, as_path, checked
from simstudy.plugins.code import Code
from simstudy.plugins.plugin import Plugin, parameters_of, seeded_globals
from simstudy.plugins.subclasses import class_of


class ProcessDeclarations(Component):
    """What a user's process may say of returns that vary more than its truth, on purpose."""

    additive_outliers: bool = False
    moving_mean: bool = False


class PluginDGP(Plugin, DGP):
    size: tuple[int, int] | None = None
    has_truth: bool = True
    declared: ProcessDeclarations = ProcessDeclarations()
    """It tells the checks what to expect, and is in no key, since it changes no sample."""
    warning: str | None = None
    """What the checks found wrong with its samples."""

    @classmethod
    def adapt(cls, code: Code, options: dict[str, Any], files: Files) -> "PluginDGP":
        target, supplied = code.target, []
        parameters = parameters_of(target) if callable(target) else {}
        if not hasattr(target, "simulate"):
            if inspect.isclass(target) or not parameters:
                raise ValueError("expected a function of `rng`, or a class with `simulate`")
            supplied = ["rng" if "rng" in parameters else next(iter(parameters))]
        taken = {*parameters, *getattr(class_of(target), "model_fields", ())}
        names = [name for name in ProcessDeclarations.model_fields if name not in taken]
        if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            names = names if issubclass(class_of(target), DGP) else []  # it takes any option
        stated = {name: options.pop(name) for name in names if name in options}
        dgp = cls.of(code, options, files, supplied, names)
        try:
            trial = dgp.simulate(np.random.default_rng(0))
        except Exception as error:
            raise ValueError(f"a trial draw failed: {describe(error)}") from None
        own = dgp.instance()
        flags = {
            name: options.get(name, getattr(own, name, False)) is True
            for name in ProcessDeclarations.model_fields
        }
        flags["additive_outliers"] |= getattr(own, "_adds_outliers", False)
        found = {"size": trial.returns.shape, "has_truth": bool(trial.truth)}
        return dgp.model_copy(update=found | {"declared": ProcessDeclarations(**flags | stated)})

    @property
    def shape(self) -> tuple[int, int]:
        assert self.size is not None
        return self.size

    @property
    def true_parameters(self) -> dict[str, float]:
        return own.true_parameters if (own := self.own(DGP)) else {}

    @property
    def true_asset_parameters(self) -> dict[str, Array]:
        return own.true_asset_parameters if (own := self.own(DGP)) else {}

    def simulate(self, rng: np.random.Generator) -> Sample:
        if self.warning:
            warnings.warn(f"{self.type}: {self.warning}", stacklevel=1)
        own = self.instance()
        with seeded_globals(rng):
            if hasattr(own, "simulate"):
                result = own.simulate(rng)
            elif "rng" in parameters_of(own):
                result = own(rng=rng, **self.options)
            else:
                result = own(rng, **self.options)
        if isinstance(result, Sample):
            result = result.returns, result.truth
        given, truth = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        returns = np.array(as_array(given, self.type), order="C")
        if returns.ndim != 2 or min(returns.shape) < 2 or self.size not in (None, returns.shape):
            expected = self.size or "(T, N), with at least 2 dates and 2 assets"
            given = f"gave returns of shape {returns.shape}"
            raise ValueError(f"{self.type} {given}; expected {expected}")
        if truth is None:
            return Sample(returns)
        path = as_path(truth, "covariance", (len(returns), returns.shape[1]), self.type)
        return Sample(returns, checked(path, returns.shape[1], True, self.type))
