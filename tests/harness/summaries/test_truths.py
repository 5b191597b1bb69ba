"""Bias and RMSE use a true value that belongs to the parameter, and show it."""

from pathlib import Path

import pytest

import simstudy
from simstudy.reporting.declared import declared_tables
from simstudy.reporting.tables.building import build_table
from tests.support import small, table_of

BIAS = ("--parameter", "alpha", "--statistic", "bias")
DCC = {"type": "dcc", "n_assets": 2, "n_obs": 200, "alpha": 0.05, "beta": 0.8}
DBEKK = {"type": "dbekk", "n_obs": 200, "intercept": [[0.1, 0], [0, 0.1]], "a": 0.07, "b": 0.8}


def study(dgp, **changes):
    estimators = {"DCC": {"type": "dcc", "distribution": "student_t"}, "BEKK": "bekk"}
    return small(**{"dgp": dgp, "grid": {}, "estimators": estimators, "replications": 2} | changes)


def test_bekk_is_not_scored_against_the_parameters_of_a_dcc_process(run, cli, fault_case):
    results = run(fault_case("borrowed-truth"), replications=4)
    rows, notes = table_of(cli)
    assert {row["value"] for row in rows if row["estimator"] == "BEKK"} == {None}
    alphas = results["parameter"].sel(estimator="DCC", param="alpha")
    assert (rows[0]["value"], rows[0]["true_value"]) == pytest.approx(
        (alphas.mean().item() - 0.04, 0.04)
    )
    assert "no true value for BEKK's alpha and beta" in notes
    for format in ("text", "markdown", "latex"):
        shown = cli("table", "out", "--format", format).out
        assert all(text in shown for text in ("true value", "0.04", "0.94"))

    # Release 0.1.0 stored only the process's options.
    old = results.drop_vars(["true_value", "true_by_name"])
    layout = declared_tables(old)["parameters"]
    assert build_table(old, layout).data.equals(build_table(results, layout).data)


@pytest.mark.parametrize(
    ("dgp", "truths"),
    [
        (DCC, {"DCC": [0.05, 0.8]}),
        (DCC | {"innovations": {"type": "student_t", "df": 6}}, {"DCC": [0.05, 0.8, 6]}),
        (
            DCC | {"innovations": {"type": "contaminated_t", "df": 6, "fraction": 0.1, "scale": 3}},
            {"DCC": [0.05, 0.8]},
        ),
        (DBEKK, {"BEKK": [0.07, 0.8]}),
        (DBEKK | {"a": [[0.07, 0.05], [0.05, 0.07]]}, {}),
    ],
)
def test_a_built_in_estimator_has_a_truth_only_for_the_same_parameter(run, dgp, truths):
    true = run(study(dgp))["true_value"].to_pandas()
    assert {label: row.dropna().tolist() for label, row in true.iterrows() if row.count()} == truths


def test_the_advice_for_a_missing_truth_can_be_followed(run, cli):
    run(small(estimators={"DCC": "dcc"}))
    done = cli("table", "out", *BIAS)
    assert (done.code, "--truth alpha=VALUE" in done.err) == (2, True)
    rows, notes = table_of(cli, *BIAS, "--truth", "alpha=0.02")
    assert {row["true_value"] for row in rows} == {0.02}
    assert "given by the table's `truth`" in notes


def test_a_plugins_truth_is_matched_by_name_and_the_note_says_so(run, cli):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "def draw(rng, alpha=0.03):\n"
        "    return rng.normal(size=(100, 2)), np.eye(2)\n"
        "class Wrapped:\n"
        "    def fit(self, returns):\n"
        "        from simstudy.estimators import BEKK\n"
        "        return BEKK().fit(returns)\n"
    )
    for dgp, estimator, truth in (
        ("mine.py:draw", "dcc", 0.03),
        (DCC, "mine.py:Wrapped", 0.05),
    ):
        run(study(dgp, estimators={"E": estimator}))
        (row,), notes = table_of(cli, *BIAS)
        assert (row["true_value"], row["true_source"]) == (truth, "name")
        assert "E's alpha is the process's option of the same name, matched by name" in notes


@pytest.mark.parametrize("axis", [[0.03, 0.1], {"weak": 0.03, "strong": 0.1}])
def test_truth_takes_an_axis(run, cli, axis):
    table = {"parameters": ["alpha"], "statistics": ["bias"], "truth": {"alpha": "$a"}}
    scenario = study(DCC | {"alpha": "$a"}, grid={"a": axis}, tables={"t": table})
    means = run(scenario)["parameter"].sel(param="alpha").mean("replication").values
    rows, _ = table_of(cli)
    assert [row["value"] for row in rows] == pytest.approx((means - [[0.03], [0.1]]).ravel())
    for written, cause in (("$b", "unknown axis 'b'"), ("a", r"write \$a")):
        with pytest.raises(simstudy.InputError, match=f"tables.t.truth.alpha.*{cause}"):
            run(scenario, overrides={"tables.t.truth.alpha": written})


class Oracle:
    def fit(self, returns):
        self.params = {"alpha": 0.05}
        return self

    def filter(self, returns):
        return returns.T @ returns


def test_a_truth_that_is_matched_by_name_wins_no_mark(run):
    estimators = {"DCC": "dcc", "Zero mean": {"type": "dcc", "mean": "zero"}, "Oracle": Oracle}
    results = run(study(DCC, estimators=estimators), check=False)

    def marked(**changes):
        table = simstudy.table(results, parameters=["alpha"], statistics=["rmse"], **changes)
        return table["estimator"][table["best"]].tolist()

    squares = ((results["parameter"].sel(param="alpha")[:2] - 0.05) ** 2).mean("replication")
    assert marked()[0] == squares.idxmin().item() and "Oracle" not in marked()
    assert marked(estimators=["DCC", "Oracle"]) == []
    assert marked(truth={"alpha": 0.05}) == ["Oracle"]
