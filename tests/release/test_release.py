"""Releases 0.1.0 (commit 38426c3) and 0.2.0 (commit d3801f2), as `record.py` found them.

Their records are never remade.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from tests.release import records, studies_0_1_0, studies_0_2_0, surface
from tests.support import ROOT, small

RELEASES = {"0_1_0": studies_0_1_0, "0_2_0": studies_0_2_0}
STORES = ROOT / "tests" / "fixtures" / "release_0_2_0" / "stores"

# An axis could have any other name in 0.1.0, so no later variable or column may claim one.
RESERVED = """estimator metric replication param statistic loss status parameter seconds
true_parameter message message_id message_text causal step correlation true_correlation date
rebalance_date asset portfolio weight portfolio_return asset_return value se count expected failed
warned pending best difference difference_se p_value in_mcs spa_p_value published tolerance z
verdict quantity factor decomposition pair pair_name formed hedged_asset periods_per_year
in_percent log_returns difference_count mcs_p_value rounding in_sample"""


def recorded(release, file):
    return (ROOT / "tests" / "fixtures" / f"release_{release}" / file).read_text("utf-8")


def assert_close(found, expected):
    for series, values in expected.items():
        # The likelihoods are flat near their optima, so parameters move more than losses.
        is_parameter = not series.endswith((": loss", ": portfolio_return"))
        tolerance = {"rtol": 2e-3, "atol": 2e-4} if is_parameter else {"rtol": 2e-4, "atol": 1e-7}
        np.testing.assert_allclose(found[series], values, **tolerance, err_msg=series)


def test_the_surface_has_only_grown(run, cli):
    cli("new", "schema")
    facts = {*surface.command_line(), *surface.python_names(), *surface.models_and_fits()}
    facts.update(surface.scenario_keys("simstudy.schema.json"))
    promised = set()
    for release, studies in RELEASES.items():
        studies.write_inputs()
        for name in studies.WITH_A_LAYOUT:
            folder = Path(release, name)
            facts.update(surface.results_layout(name, run(studies.STUDIES[name], folder)))
            cli("table", folder, "--format", "json")
            facts.update(surface.table_columns(name, folder))
        promised.update(recorded(release, "surface.txt").splitlines())
        assert sorted(fact for fact in promised - facts if not fact.startswith("REQUIRED")) == []

    def existed(owner):
        return any(fact == owner or fact.startswith(f"{owner}.") for fact in promised)

    demands = [fact.split() for fact in facts - promised if fact.startswith("REQUIRED")]
    assert [words for words in demands if existed(words[1])] == []


@pytest.mark.parametrize(
    ("release", "name"), [(each, name) for each in RELEASES for name in RELEASES[each].STUDIES]
)
def test_keys_and_numbers_are_those_of_the_release(run, release, name):
    if (program := studies_0_2_0.PROGRAMS.get(name)) and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    expected = json.loads(recorded(release, f"{name}.json"))
    RELEASES[release].write_inputs()
    results = run(RELEASES[release].STUDIES[name])
    assert records.stored_keys("out") == expected["keys"]
    assert_close(records.numbers(results) | records.inference_numbers(results), expected["numbers"])


def test_a_fit_gives_the_numbers_of_the_release():
    assert_close(studies_0_2_0.fit_numbers(), json.loads(recorded("0_2_0", "fits.json"))["numbers"])


@pytest.mark.parametrize("name", studies_0_2_0.WITH_A_LAYOUT)
def test_a_folder_of_the_release_opens_whole_and_resumes_without_computing(cli, computed, name):
    folder = shutil.copytree(STORES / name, name)
    written = xr.load_dataset(f"{folder}/results.nc")
    for opened in (simstudy.load(folder), simstudy.load(f"{folder}/results.nc")):
        xr.testing.assert_allclose(opened[list(written.variables)], written, rtol=1e-12)
    for command in ("status", "table", "run", "report"):
        done = cli(command, folder)
        assert done.code == 0, done.err
    assert computed == []
    xr.testing.assert_equal(simstudy.load(folder)["loss"], written["loss"])


def test_a_folder_of_the_release_says_what_it_lacks(cli):
    folder = shutil.copytree(STORES / "inference", "inference")
    assert "last run by release 0.2.0" in cli("table", folder).err
    for options, is_noted in (((), True), ((), True), (("--recompute", "DCC"), False)):
        done = cli("run", folder, *options)
        assert ("errors of DCC were stored before" in " ".join(done.out.split())) == is_noted
    assert "last run by" not in cli("table", folder).err


def test_a_slice_of_the_releases_file_is_refused_unless_it_is_known_as_one():
    file, dates = STORES / "backtest" / "results.nc", {"date": slice(4, None)}
    with pytest.raises(simstudy.InputError, match=r"open the file with `simstudy\.load`"):
        simstudy.table(xr.load_dataset(file).isel(dates), measures=["turnover"])
    assert simstudy.table(simstudy.load(file).isel(dates), measures=["turnover"])["value"].any()


def test_an_axis_may_still_have_any_name_that_the_results_and_tables_now_use(run, cli):
    studies_0_1_0.write_inputs()
    names = set()
    for name in studies_0_1_0.WITH_A_LAYOUT:
        results = run(studies_0_1_0.STUDIES[name], name)
        names |= {*results.variables, *results.dims}
        names |= set(json.loads(cli("table", name, "--format", "json").out)["rows"][0])
    for axis in sorted(names - {*RESERVED.split(), "table"}):
        scenario = small(
            grid={axis: [0.1, 0.15]},
            dgp=studies_0_1_0.SHORT | {"alpha": f"${axis}", "beta": 0.8},
            estimators={"DCC": "dcc", "Full": {"type": "dcc", "mean": "zero"}},
            replications=2,
            tables={"alpha": {"parameters": ["alpha"], "statistics": ["bias"]}},
        )
        results = run(scenario, Path("axes", axis))
        assert results[axis].values.tolist() == [0.1, 0.15]
        rows = json.loads(cli("table", Path("axes", axis), "--format", "json").out)["rows"]
        assert [row[axis] for row in rows] == [0.1, 0.1, 0.15, 0.15]
        means = results["parameter"].sel(param="alpha").mean("replication").values
        assert [row["value"] for row in rows] == pytest.approx((means - [[0.1], [0.15]]).ravel())
