import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from statsmodels.tsa.api import VAR

import simstudy
from tests.support import ROOT, assert_identical, backtest, small, table_of

MEANS = ROOT / "tests" / "fixtures" / "plugins" / "means.py"
RETURNS = runpy.run_path(str(MEANS))["draw"](120)
HOLDOUT = {"type": "holdout", "train": 100}
LOSSES = {"qlike": "qlike", "gmvp": "gmvp", "squares": "means.py:squares"}
NOTE = "so losses that read returns use its own residuals"


def under(mean, model="sample"):
    return {"type": model, "mean": mean}


def study(estimators, process="process", **changes):
    shutil.copy(MEANS, ".")
    dgp = {"type": f"means.py:{process}", "moving_mean": True}
    scenario = small(grid={}, dgp=dgp, estimators=estimators, losses=LOSSES, replications=2)
    return scenario | {"evaluation": HOLDOUT} | changes


def var_residuals(returns, n_train):
    fitted = VAR(returns[:n_train]).fit(1)
    earlier = np.vstack([returns[:n_train].mean(axis=0), returns[:-1]])
    return returns - fitted.intercept - earlier @ fitted.coefs[0].T


def second_moment(rows):
    return rows.T @ rows / len(rows)


def plain_losses(covariance, scored, training_mean):
    precision = np.linalg.inv(covariance)
    weights = precision.sum(axis=1) / precision.sum()
    qlike = np.log(np.linalg.det(covariance)) + np.einsum("ti,ij,tj->t", scored, precision, scored)
    gmvp = ((scored - training_mean) @ weights) ** 2
    return [qlike.mean(), gmvp.mean(), (scored**2).sum(axis=1).mean()]


@pytest.mark.parametrize(
    ("scheme", "n_train", "span", "first"),
    [
        ({"type": "in_sample"}, 120, 1, 0),
        (HOLDOUT, 100, 1, 100),
        (HOLDOUT | {"horizon": 3}, 100, 1, 102),
        (HOLDOUT | {"horizon": 3, "cumulative": True}, 100, 3, 100),
    ],
)
def test_each_estimator_is_scored_on_its_own_residuals(run, scheme, n_train, span, first):
    estimators = {"VAR": under("var"), "Plain": "sample"}
    estimators["Both"] = {"type": "average", "of": ["VAR", "Plain"], "weights": [0.75, 0.25]}
    results = run(study(estimators, "fixed_process", evaluation=scheme), check=False)
    residuals, centred = var_residuals(RETURNS, n_train), RETURNS - RETURNS[:n_train].mean(axis=0)
    of_var, of_plain = second_moment(residuals[:n_train]), second_moment(centred[:n_train])
    expected = {"VAR": (of_var, residuals), "Plain": (of_plain, RETURNS)}
    expected["Both"] = 0.75 * of_var + 0.25 * of_plain, 0.75 * residuals + 0.25 * centred
    for label, (covariance, rows) in expected.items():
        sums = np.array([rows[t : t + span].sum(axis=0) for t in range(first, 121 - span)])
        losses = plain_losses(span * covariance, sums, span * rows[:n_train].mean(axis=0))
        found = results["loss"].sel(estimator=label, metric=list(LOSSES)).isel(replication=0)
        np.testing.assert_allclose(found, losses, rtol=1e-9)


def test_tables_and_figures_say_what_is_scored(run, cli):
    estimators = {"VAR": under("var", "ccc"), "Mine": under("means.py:lagged"), "Plain": "sample"}
    scheme = HOLDOUT | {"horizon": 2}
    tables = {"all": {}, "plain": {"estimators": ["Plain"]}}
    results = run(study(estimators, losses=["qlike", "mae"], evaluation=scheme, tables=tables))
    notes = table_of(cli, "--name", "all")[1]
    assert f"Each of VAR and Mine has a conditional mean, {NOTE}" in notes
    assert notes.count("forecasts the covariance of each date's innovation") == 2
    assert NOTE not in table_of(cli, "--name", "all", "--metric", "mae")[1]
    assert "conditional mean" not in table_of(cli, "--name", "plain")[1]
    assert NOTE in simstudy.plot(results).get_label()


def test_a_var_recovers_the_covariance_of_the_innovations_and_stores_its_slopes(run):
    table = {"parameters": ["mean.lag1.1[1]"], "statistics": ["mean", "model_se"]}
    scenario = study({"VAR": under("var"), "Plain": "sample"}, losses=["means.py:largest_error"])
    scenario["dgp"]["n_obs"], scenario["evaluation"] = 5000, "in_sample"
    results = run(scenario | {"tables": {"slopes": table}})
    slopes = results["parameter"].sel(estimator="VAR", param="mean.lag1.1[1]")
    np.testing.assert_allclose(slopes, 0.6, atol=0.04)
    assert (results["std_error"].sel(estimator="VAR", param="mean.lag1.1[1]") < 0.02).all()
    loss = results["loss"].mean("replication")
    assert loss.sel(estimator="VAR") < 0.15 < 0.8 < loss.sel(estimator="Plain")


@pytest.mark.parametrize("model", ["ewma", "dcc"])
def test_too_few_dates_are_refused_before_any_work(run, model):
    with pytest.raises(simstudy.InputError, match=r"at least 123 training dates, not 100.*lags"):
        run(study({"VAR": under({"type": "var", "lags": 40}, model)}))


def test_a_function_a_class_and_one_row_are_means(run):
    means = {"Function": "fitted_lag", "Class": "FittedLag", "Row": "training_mean"}
    estimators = {label: under(f"means.py:{name}", "ewma") for label, name in means.items()}
    estimators["Option"] = under({"type": "means.py:lagged", "slope": 0}, "ewma")
    estimators |= {"Zero": under("zero", "ewma"), "Constant": "ewma"}
    results = run(study(estimators, losses=["qlike", "frobenius"]))
    loss = results["loss"]
    assert (results["status"] == 0).all(), results["message_text"].values
    np.testing.assert_allclose(loss.sel(estimator="Class"), loss.sel(estimator="Function"))
    np.testing.assert_allclose(loss.sel(estimator="Option"), loss.sel(estimator="Zero"))
    row, constant = (loss.sel(estimator=e, metric="frobenius") for e in ("Row", "Constant"))
    np.testing.assert_allclose(row, constant)
    assert results["parameter"].sel(estimator="Class", param="mean.slope").notnull().all()


@pytest.mark.parametrize(
    ("program", "file", "name", "text"),
    [
        ("Rscript", "lag.R", "lag.R:f", "f <- function(r) rbind(0, 0.6 * r[-nrow(r), ])"),
        (
            "octave",
            "lagged.m",
            "lagged.m",
            "function m = lagged(r)\n  m = [0 * r(1, :); 0.6 * r(1:end-1, :)];\nend\n",
        ),
    ],
)
def test_a_mean_in_another_language(run, program, file, name, text):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    Path(file).write_text(text, encoding="utf-8")
    loss = run(study({"Other": under(name), "Python": under("means.py:lagged")}))["loss"]
    assert loss.notnull().all()
    np.testing.assert_allclose(loss.sel(estimator="Other"), loss.sel(estimator="Python"))


def test_an_edit_of_a_mean_recomputes_its_results(run):
    scenario = study({"Mine": under("mine.py:lagged")}, losses=["qlike"])
    shutil.copy(MEANS, "mine.py")
    first = run(scenario)["loss"].to_numpy()
    Path("mine.py").write_text(MEANS.read_text("utf-8").replace("slope=0.6", "slope=0.25"), "utf-8")
    edited = run(scenario)
    assert (edited["loss"] != first).all()
    assert_identical(edited, run(scenario, "fresh"))


@pytest.mark.parametrize("name", ["same_date", "next_date", "whole_sample"])
def test_a_mean_that_looks_ahead_is_refused_out_of_sample(run, name):
    """The forecasts of `sample` are constant, so only the mean itself shows the leak."""
    results = run(study({"Leak": under(f"means.py:{name}"), "Plain": "sample"}))
    assert results["loss"].sel(estimator="Leak").isnull().all()
    assert "looks ahead" in str(results["message_text"].values)


def test_in_sample_only_a_mean_that_uses_its_own_date_is_marked(run):
    names = ["same_date", "whole_sample", "fitted_lag"]
    estimators = {name: under(f"means.py:{name}", "ewma") for name in names}
    results = run(study(estimators, evaluation="in_sample"))
    assert results["causal"].to_numpy().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("starts_with_nan", "gave nan as the mean of .* at row 0; .* give 0"),
        ("too_short", r"returned shape \(119, 2\); expected \(120, 2\), the means"),
    ],
)
def test_a_bad_mean_names_its_cause(name, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        simstudy.fit(RETURNS, under(f"{MEANS}:{name}"))


def risk_study():
    dates = pd.date_range("2000-01-31", periods=120, freq="ME", name="date")
    return backtest(
        pd.DataFrame(RETURNS, dates, ["A", "B"]),
        estimators={"VAR": under("var"), "Plain": "sample"},
        evaluation={"type": "rolling", "window": 60, "refit": 20},
        portfolios={"equal": "fixed", "held": {"type": "fixed", "rebalance": 5}},
        losses=["qlike"],
        tables={"risk": {"measures": ["value_at_risk", "hit_rate", "sd"]}},
    )


def risk_table(cli):
    rows, notes = table_of(cli, "--name", "risk")
    return {(r["estimator"], r["portfolio"], r["metric"]): r["value"] for r in rows}, notes


def test_a_backtest_earns_the_returns_and_centres_risk_on_the_conditional_mean(run, cli):
    results, at_risk, qlike = run(risk_study()), [], []
    for start in (0, 20, 40):
        window = RETURNS[start : start + 80]
        residuals = var_residuals(window, 60)
        covariance = second_moment(residuals[:60])
        means = (window - residuals)[60:].mean(axis=1)
        at_risk += list(means + norm.ppf(0.05) * np.sqrt(covariance.mean()))
        qlike.append(plain_losses(covariance, residuals[60:], 0)[0])
    earned = RETURNS[60:].mean(axis=1)
    found = results["portfolio_return"].sel(estimator="VAR", portfolio="equal")
    np.testing.assert_allclose(found, earned)
    np.testing.assert_allclose(results["loss"].sel(estimator="VAR").mean(), np.mean(qlike))
    values, notes = risk_table(cli)
    for portfolio in ("equal", "held"):
        assert values["VAR", portfolio, "value_at_risk"] == pytest.approx(-np.mean(at_risk))
        assert values["VAR", portfolio, "hit_rate"] == pytest.approx(
            100 * np.mean(earned < at_risk)
        )
    assert "VAR has a conditional mean, which takes the place of the training dates' mean" in notes
