"""Dating instants, which fall on different dates in different time zones."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from simstudy.core import Array, OptionError
from simstudy.data.options import Source
from simstudy.data.panel import Days
from simstudy.data.readers.dates import UNIX_REMARK, read_dates
from simstudy.data.readers.sheet import Cells, Sheet, distinct

UNKNOWN_ZONE = "-00:00"
"""RFC 3339 writes this offset after a time in UTC whose own zone is not known."""
ASK_FOR_ZONE = (
    "Set `time_zone` to the zone in which the data were dated, such as Europe/Berlin or UTC"
)
_ZONED = re.compile(r"(?i)(.*\d:\d\d[\d:.]*(?: ?[ap]m)?) ?(?=\S)(z|utc|gmt)?([-+]\d\d)?:?(\d\d)?")
_HOUR = 3600


def read_local_dates(cells: Cells, body: Sheet, source: Source) -> tuple[Days, Array, str]:
    """As `read_dates`, with instants dated in `time_zone`, which is asked for if it is in doubt."""
    days, times, remark = read_dates(cells, body.lines, source)
    is_unix, first = remark == UNIX_REMARK, cells[0].as_py()
    if is_unix:
        clock, offsets = times.round(3), np.zeros(len(days))
    elif (zoned := _split(first)) and (source.time_zone or not zoned[1]):
        texts, codes = distinct(cells)
        parts = [_split(text) or (text, np.nan) for text in texts]
        pattern = source.date_format and re.sub(r" ?(%[zZ]|Z|UTC|GMT)$", "", source.date_format)
        bare = pa.chunked_array([[text for text, _ in parts]]).take(codes)
        clock = read_dates(bare, body.lines, source.model_copy(update={"date_format": pattern}))[1]
        offsets = np.array([offset for _, offset in parts])[codes]
    else:
        return days, times, remark
    if not clock.any():  # Midnights stand for their dates.
        return days, times, remark
    if source.time_zone:
        seconds = 86_400 * days.astype(int) + clock - np.nan_to_num(offsets)
        instants = pd.to_datetime(np.round(1e6 * seconds).astype(np.int64), unit="us", utc=True)
        local = instants.tz_convert(source.time_zone).tz_localize(None).to_numpy("datetime64[D]")
        local = np.where(np.isnan(offsets), days, local)
        remark = f"{'Unix ' * is_unix}times dated in {source.time_zone}"
        return local, seconds - 86_400 * local.astype(int), remark
    if first.endswith(UNKNOWN_ZONE):
        doubt = "names no time zone, so its date is not known"
    elif offsets.any() or not _may_be_eastern_midnights(days, clock):
        return days, times, remark
    elif body.delimiter and not is_unix and clock.all():  # Text shows its dates, all moved alike.
        return days, times, "dates as written in UTC, which may be a day early: see `time_zone`"
    else:
        doubt = "may be the next date's midnight in a zone east of Greenwich"
    row = int(np.flatnonzero(clock)[0])
    raise OptionError(
        "time_zone", f"line {body.lines[row]}: '{cells[row]}' {doubt}. {ASK_FOR_ZONE}"
    )


def _split(cell: str) -> tuple[str, float] | None:
    """A date and time without its zone, and the zone's offset in seconds. None if it has none."""
    match = _ZONED.fullmatch(cell)
    if not (match and (match[2] or match[3])):
        return None
    hours = match[3] or "+00"
    return match[1], _HOUR * int(hours) + 60 * int(hours[0] + (match[4] or "0"))


def _may_be_eastern_midnights(days: Days, clock: Array) -> bool:
    """Zones lie up to 14 hours east, in steps of a quarter, and summer time moves them a little."""
    ahead = -clock % 86_400
    if ahead.max() > 14 * _HOUR or np.ptp(ahead) > 2 * _HOUR or (ahead % 900).any():
        return False
    # A market's close may be midnight elsewhere too, but its Fridays would then be Saturdays.
    return bool(np.is_busday(days + (ahead > 0)).sum() >= np.is_busday(days).sum())
