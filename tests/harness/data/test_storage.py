"""What a file stores is not always its value: rounded codes, R's classes, and instants."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from simstudy.scenario.loading import load_study
from tests.harness.data.test_formats import FIXTURES, matlab, stata

CLASSES = FIXTURES / "classes.RData"


@pytest.fixture
def saved():
    return pd.read_csv(FIXTURES / "prices.csv", index_col=0, parse_dates=True)


def panel_of(scenario, *overrides):
    return load_study(scenario, overrides=overrides).cells[0].source.panel


def as_matlab(frame):
    dates = np.array(frame.index.strftime("%Y-%m-%d"), dtype=object)
    return matlab(dates=dates, names=np.array(list(frame), dtype=object), P=frame.to_numpy())


SINGLE = {
    "Stata": lambda frame: {"content": stata(frame)},
    "Parquet": lambda frame: {"content": frame.to_parquet()},
    "MATLAB": lambda frame: {"content": as_matlab(frame)},
    "DataFrame": lambda frame: {"frame": frame},
    "nullable": lambda frame: {"frame": frame.astype("Float32")},
    "Arrow": lambda frame: {"frame": frame.astype("float32[pyarrow]")},
}
WIDENED = {
    "double": lambda frame: {"frame": frame.astype(float)},
    "objects": lambda frame: {"frame": frame.astype(object)},
    "Stata's text": lambda frame: {"content": frame.to_csv(float_format="%.8g")},
    "R's text": lambda frame: {"content": frame.to_csv(float_format="%.15g")},
}


def missing_cells(panel):
    return np.argwhere(np.isnan(panel.returns)).tolist()


def test_a_code_in_a_float_of_stata_is_missing(fault_case):
    panel = panel_of(fault_case("stata-float-code"))
    assert np.isnan(panel.returns).sum(axis=0).tolist() == [0, 0, 3]
    assert np.nanmin(panel.returns) > -20


@pytest.mark.parametrize("form", SINGLE | WIDENED)
def test_codes_are_matched_in_single_precision(form, read, returns):
    own_codes = [77.7, 99999999 if form in SINGLE else 1e20]
    returns.iloc[[5, 6, 7, 8, 9], 1] = [-99.99, -999.99, *own_codes, np.nan]
    given = (SINGLE | WIDENED)[form](returns.astype("float32"))
    panel = read(**given, kind="returns", missing_codes=own_codes)
    assert missing_cells(panel) == [[row, 1] for row in range(5, 10)]


def test_codes_are_matched_in_half_precision(read, returns):
    returns.iloc[[5, 6], 1], returns.iloc[7, 0] = [-99.99, -9999], -100
    panel = read(frame=returns.astype({"C": "float16"}), kind="returns")
    assert (missing_cells(panel), panel.returns[7, 0]) == ([[5, 1], [6, 1]], -100)


def test_a_double_beside_a_code_is_a_value(read, returns):
    returns.iloc[[5, 6], 1] = [-99.990001, 1e8]
    assert missing_cells(read(frame=returns, kind="returns", missing_codes=99999999)) == []


def test_the_floats_of_stata_keep_their_values_and_so_their_key(read, prices):
    single = prices.astype("float32")
    assert read(stata(single)) == read(frame=single.astype(float))


def test_times_of_stata_with_leap_seconds(read, prices, agrees):
    content = stata(prices, convert_dates={"Date": "tc"}).replace(b"%tc", b"%tC")
    agrees(read(content), prices)


def test_local_midnights_of_r_are_asked_about(fault_case):
    scenario = fault_case("r-local-midnight")
    with pytest.raises(ValueError, match=r"a\.rds.*names no time zone.*Set `time_zone`"):
        panel_of(scenario)
    returns = panel_of(scenario, "data.time_zone=Europe/Berlin").returns
    assert returns.shape == (59, 2)
    np.testing.assert_array_equal(returns[:, 0], returns[:, 1])


def test_an_integer64_is_read_as_its_value(fault_case, read):
    assert 9e9 < panel_of(fault_case("r-integer64")).size[0, 0] < 1.1e10
    panel = read(path=FIXTURES / "prices.csv", size={"path": CLASSES, "table": "integer64"})
    assert (panel.size[:, 0] - 2**32).tolist() == [2, 3, 4, 5, 5]


@pytest.mark.parametrize(
    "table",
    ["zoned_evenings", "utc_midnights", "clock_times", "stamped", "timed", "labelled", "as_is"],
)
def test_classes_of_r_that_are_certain(table, read, saved, agrees):
    agrees(read(path=CLASSES, table=table), saved)


@pytest.mark.parametrize(
    ("given", "zone"),
    [
        ({"path": CLASSES, "table": "local_midnights"}, "Asia/Tokyo"),
        ({"path": CLASSES, "table": "local_evenings"}, "America/New_York"),
        ({"path": CLASSES, "table": "misnamed_zone"}, "Asia/Tokyo"),
        ({"path": FIXTURES / "xts_tokyo.rds"}, "Asia/Tokyo"),
    ],
)
def test_times_of_r_without_a_zone(given, zone, read, refused, saved, agrees):
    assert refused(**given)[0] == "time_zone"
    agrees(read(**given, time_zone=zone), saved)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("chron", "column 'Date' has the R class dates"),
        ("chron_zoo", "column 'date' has the R class dates"),
        ("scaled", "column 'AAA' has the R class cents"),
        ("spss", "haven_labelled_spss"),
        ("lost_class", "integer64"),
    ],
)
def test_other_classes_of_r_are_refused(table, words, refused):
    assert words in refused(path=CLASSES, table=table)[1]


def test_a_class_in_a_column_that_is_not_read_does_no_harm(read, saved, agrees):
    panel = read(path=CLASSES, table="scaled", column="BBB")
    agrees(panel, saved[["BBB"]].dropna().set_axis(panel.assets, axis=1))


def test_the_months_of_an_xts_are_dated_at_their_end(read, saved, agrees):
    months = pd.date_range("2020-11-30", periods=6, freq="ME")
    agrees(read(path=CLASSES, table="monthly_xts"), saved.set_axis(months))


def unix(frame):
    return frame.set_axis(pd.Index(frame.index.as_unit("s").asi8, name="time"))


INSTANTS = {
    "Unix": lambda frame: {"content": unix(frame).to_csv()},
    "Parquet": lambda frame: {"content": frame.to_parquet()},
    "DataFrame": lambda frame: {"frame": frame},
}
TEXTS = {
    "ISO": lambda frame: {"content": frame.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ")},
    "words": lambda frame: {"content": frame.to_csv(date_format="%d %b %Y %I:%M %p UTC")},
    "offset": lambda frame: {"content": frame.tz_convert("America/St_Johns").to_csv()},
    "pattern": lambda frame: {
        "content": frame.to_csv(date_format="%d%m%Y %H:%M%z"),
        "date_format": "%d%m%Y %H:%M%z",
    },
}


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize("form", INSTANTS | TEXTS)
def test_instants_are_dated_in_the_time_zone(form, zone, read, refused, prices, agrees):
    prices.index = pd.date_range("2020-03-01", periods=60, name="Date")  # into summer time
    given = (INSTANTS | TEXTS)[form](prices.tz_localize(zone).tz_convert("UTC"))
    agrees(read(**given, time_zone=zone), prices)
    if form in INSTANTS or (zone == "Europe/London" and form != "offset"):
        assert refused(**given)[0] == "time_zone"
    elif form != "offset":
        assert "may be a day early: see `time_zone`" in read(**given).report[0]


@pytest.mark.parametrize("form", INSTANTS | TEXTS)
def test_the_closes_of_new_york_need_no_time_zone(form, read, prices, agrees):
    closes = prices.shift(16, "h").tz_localize("America/New_York").tz_convert("UTC")
    agrees(read(**(INSTANTS | TEXTS)[form](closes)), prices)


def test_a_time_zone_moves_no_plain_date(read, prices, agrees):
    for frame in (prices, prices.shift(1, "h"), prices.tz_localize("UTC"), unix(prices)):
        agrees(read(frame.to_csv(), time_zone="America/New_York"), prices)


@pytest.mark.parametrize("zone", ["Berlin", "Europe", "", "../x"])
def test_an_unknown_time_zone_is_refused(zone, refused, prices):
    assert "such as Europe/Berlin" in refused(prices.to_csv(), time_zone=zone)[1]


def test_a_weekly_series_of_r_has_52_dates_a_year(read, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    series = "ts(cbind(A = 100 + sin(1:120), B = 50 + cos(1:120)), start = 2015, frequency = 52)"
    subprocess.run(["Rscript", "-e", f"saveRDS({series}, 'weekly.rds')"], cwd=tmp_path, check=True)
    panel = read(path=tmp_path / "weekly.rds")
    assert (panel.periods_per_year, str(panel.dates[0])) == (52, "2015-01-14")
