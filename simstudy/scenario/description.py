"""A study's process, samples and evaluation, in words."""

import inspect
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

from simstudy.backtest.source import Backtest
from simstudy.core import Component
from simstudy.evaluation.schemes import Holdout, Rolling, Scheme
from simstudy.evaluation.sources import SampleSource, Simulation
from simstudy.plugins.plugin import Plugin
from simstudy.wording import enumerated, show_label

_LONGEST_VALUE = 60
_MOST_CHOICES = 12


def design_in_words(sources: Sequence[SampleSource]) -> dict[str, str]:
    simulations = [source for source in sources if isinstance(source, Simulation)]
    schemes = _by_type(source.scheme for source in sources)
    evaluation = {"Evaluation": "\n".join(map(_evaluation, schemes))}
    if not simulations:
        backtests = [source for source in sources if isinstance(source, Backtest)]
        return {"Data": "\n".join(dict.fromkeys(map(_data, backtests)))} | evaluation
    processes = _by_type(source.dgp for source in simulations)
    n_obs, n_assets = map(_any_of, zip(*(source.shape for source in simulations), strict=True))
    return {
        "Process": "\n".join(map(_process, processes)),
        "Sample size": f"Each replication draws {n_obs} dates of {n_assets} assets.",
    } | evaluation


def _by_type(components: Iterable[Any]) -> list[list[Any]]:
    groups: dict[Any, dict[int, Any]] = {}
    for each in components:
        groups.setdefault(getattr(each, "type", type(each)), {})[id(each)] = each
    return [list(group.values()) for group in groups.values()]


def _any_of(values: Iterable[Any]) -> str:
    def shown(value: Any) -> str:
        text = f"{value:,}" if type(value) is int else show_label(value)
        return text if len(text) <= _LONGEST_VALUE else "as in the scenario"

    return enumerated(dict.fromkeys(map(shown, values)), _MOST_CHOICES, "or")


def _process(alike: list[Component]) -> str:
    summary, numbers, parts = _described(alike)
    return " ".join([f"{summary}{f' ({numbers})' * bool(numbers)}.", *parts])


def _described(alike: list[Component]) -> tuple[str, str, list[str]]:
    """Components of one type: what they are, their options' values, and a sentence on each part."""
    first = alike[0]
    summary = (inspect.getdoc(first) or "").partition("\n")[0].partition(". ")[0].rstrip(".")
    options = [dict(each) for each in alike]
    if isinstance(first, Plugin):
        summary, options = f"Your own, {first.type}", [each.options for each in alike]  # type: ignore[attr-defined]
    values, parts = [], []
    for name in dict.fromkeys(name for each in options for name in each):
        taken = [each[name] for each in options if each.get(name) is not None]
        taken = [part for v in taken for part in (v if _holds_components(v) else [v])]
        if groups := _by_type(each for each in taken if isinstance(each, Component)):
            texts = [_process(group).rstrip(".") for group in groups]
            parts.append(f"{name.replace('_', ' ').capitalize()}: {'; or '.join(texts)}.")
        plain = [each for each in taken if not isinstance(each, Component)]
        plain = [PurePath(each).name for each in plain] if name == "path" else plain
        field = type(first).model_fields.get(name)
        is_unused = field and not field.default and all(each == field.default for each in plain)
        if plain and not is_unused and name not in ("type", "n_obs", "n_assets"):
            values.append(f"{name.replace('_', ' ')} {_any_of(plain)}")
    return summary, "; ".join(values), parts


def _holds_components(value: Any) -> bool:
    return isinstance(value, tuple) and any(isinstance(each, Component) for each in value)


def _data(source: Backtest) -> str:
    panel = source.panel
    span = f", from {panel.dates[0]} to {panel.dates[-1]}" * panel.dated
    return (
        f"{'Log' if panel.log else 'Simple'} returns{' in percent' * panel.percent} of "
        f"{len(panel.assets):,} assets on {len(panel.dates):,} dates{span}. "
        f"They are annualised at {panel.periods_per_year:g} a year."
    )


def _evaluation(alike: list[Scheme]) -> str:
    def option(name: str) -> str:
        return _any_of(getattr(each, name) for each in alike)

    first = alike[0]
    text = "In sample: each estimator is fitted on the whole sample, and scored on the same dates."
    if isinstance(first, Holdout):
        dates = "the dates up to {}" if isinstance(first.train, str) else "the first {} dates"
        text = f"Out of sample: one fit on {dates.format(option('train'))} forecasts the rest."
    if isinstance(first, Rolling):
        kind = _any_of("an expanding" if dict(each)["expanding"] else "a rolling" for each in alike)
        text = (
            f"Out of sample: estimators are fitted on {kind} window of {option('window')} dates, "
            f"and again after every {option('refit')}, and forecast the dates in between."
        )
    if option("horizon") != "1":
        what = _any_of("the sum over the next" if s.cumulative else "a horizon of" for s in alike)
        text += f" Forecasts are for {what} {option('horizon')} dates."
    every = option("every")
    return text + (" Every date is scored." if every == "1" else f" One date in {every} is scored.")
