"""Places where the rows of a series do not belong together: a gap, or a change of unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy.core import Array
from simstudy.fitting.dates import moments_of
from simstudy.wording import enumerated

_LONGEST_CLOSURE = 14  # days
_WINDOW = 20  # dates on each side of a change of unit
_LEAST_FACTOR = 30  # a crisis multiplies volatility by ten at most, and percent by a hundred


def breaks_in(returns: pd.DataFrame, first_new: int = 0) -> list[str]:
    """A sentence on each kind of break, among the rows from `first_new` on."""
    return [*_gap(returns.index, first_new), *_change_of_unit(returns, first_new)]


def shown(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


def _gap(index: pd.Index, first_new: int) -> Iterator[str]:
    if (moments := moments_of(index)) is None or first_new >= len(index):
        return
    steps = np.diff(days := moments.astype("datetime64[D]")).astype(int)
    usual = np.median(steps[: first_new - 1] if first_new else steps)
    is_gap = steps > max(_LONGEST_CLOSURE, 1.75 * usual)
    if first_new:
        is_gap[: first_new - 1] = False
        is_gap[first_new - 1] |= usual <= 1 and _skips_more_than_holidays(days[: first_new + 1])
    if len(gaps := np.flatnonzero(is_gap)):
        row = gaps[steps[gaps].argmax()]
        others = f" It is the longest of {len(gaps):,} gaps." * (len(gaps) > 1)
        yield (
            f"There is a gap of {steps[row]:,} days from {shown(index[row])} to "
            f"{shown(index[row + 1])}, and the recursions join these dates as if they were "
            f"adjacent. Give the returns in between, if there are any.{others}"
        )


def _skips_more_than_holidays(days: np.ndarray) -> bool:
    """Whether the last step is longer than the earlier ones show this calendar to take."""
    weekdays = np.bincount((days[:-1].astype(int) + 3) % 7, minlength=7) > 0  # from Monday
    steps = np.busday_count(days[:-1], days[1:], weekmask=weekdays)
    return bool(steps[-1] > max(1, np.quantile(steps[:-1], 0.995, method="higher")))


def _change_of_unit(returns: pd.DataFrame, first_new: int) -> Iterator[str]:
    (before, n_before), (after, n_after) = _log_sizes(returns.to_numpy())
    changes = np.where(np.minimum(n_before, n_after) >= _WINDOW // 2, after - before, 0.0)
    changes[:first_new] = 0.0
    if 0 < first_new < len(returns):
        # A few new dates are too noisy for each asset alone, so there all must agree.
        here = (after - before)[first_new][np.minimum(n_before, n_after)[first_new] > 0]
        if not n_after[first_new].max() >= _WINDOW // 2 and len(here) > 1:
            changes[first_new] = np.median(here) * (np.abs(here) > np.log(8)).all()
    row = np.abs(changes).max(axis=1).argmax()
    if len(moved := np.flatnonzero(np.abs(changes[row]) > np.log(_LEAST_FACTOR))):
        change = np.median(changes[row, moved])
        yield (
            f"From about {shown(returns.index[row])} on, the returns of "
            f"{enumerated(map(str, returns.columns[moved]))} are {np.exp(abs(change)):,.0f} times "
            f"{'larger' if change > 0 else 'smaller'} than before. If that is a change of unit, as "
            "between percent and decimals, give all the returns in one unit."
        )


def _log_sizes(values: Array) -> list[tuple[Array, Array]]:
    """The mean log size of the returns that are not zero, and their number, in the window before
    each row and in the one from it on."""
    moves = values != 0
    terms = np.log(np.abs(values), where=moves, out=np.zeros(values.shape)), moves
    sums, counts = (np.vstack([0 * each[:1], each.cumsum(axis=0)]) for each in terms)
    rows = np.arange(len(values))
    windows = (np.maximum(rows - _WINDOW, 0), rows), (rows, np.minimum(rows + _WINDOW, len(rows)))
    return [
        ((sums[stop] - sums[start]) / np.maximum(count, 1), count)
        for start, stop in windows
        for count in [counts[stop] - counts[start]]
    ]
