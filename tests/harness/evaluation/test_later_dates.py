import numpy as np
import pytest

import simstudy
from simstudy.estimators import BEKK
from tests.support import assert_identical, backtest, market, small, table_of

PROCESS = {
    "type": "dbekk",
    "n_obs": 150,
    "intercept": [[0.1, 0.05], [0.05, 0.1]],
    "a": 0.15,
    "b": 0.75,
}
SCHEMES = {
    "in sample": ({}, lambda origin: (0, 150), 0),
    "holdout": ({"type": "holdout", "train": 100}, lambda origin: (0, 100), 100),
    "rolling": (
        {"type": "rolling", "window": 100, "refit": 16},
        lambda origin: ((origin - 100) // 16 * 16, (origin - 100) // 16 * 16 + 100),
        100,
    ),
}


def forecast(returns, start, split, origin, horizons):
    fit, seen = BEKK().fit(returns[start:split]), returns[start:origin]
    persistence = fit.params["alpha"] + fit.params["beta"]
    gap = fit.filter(seen).at(len(seen)).covariances[0] - fit.second_step.target
    return sum(fit.second_step.target + persistence ** (h - 1) * gap for h in horizons)


def qlike(estimate, outcome):
    return np.linalg.slogdet(estimate)[1] + outcome @ np.linalg.solve(estimate, outcome)


def distance(estimate, truth):
    return ((estimate - truth) ** 2).sum(axis=(-2, -1))


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_simulation_matches_a_plain_loop(run, scheme, cumulative):
    written, window_of, first = SCHEMES[scheme]
    evaluation = written | {"horizon": 4, "cumulative": cumulative}
    scenario = {"dgp": PROCESS, "estimators": {"BEKK": "bekk"}, "losses": ["qlike", distance]}
    results = run(scenario | {"evaluation": evaluation}, replications=1, check=False)
    sample, losses = simstudy.simulate(PROCESS), []
    horizons, truth = range(1 if cumulative else 4, 5), sample.covariances().to_numpy()
    for origin in range(first, 147):
        estimate = forecast(sample.returns, *window_of(origin), origin, horizons)
        rows = [origin + h - 1 for h in horizons]
        losses.append(
            [qlike(estimate, sample.returns[rows].sum(0)), distance(estimate, truth[rows].sum(0))]
        )
    np.testing.assert_allclose(results["loss"].squeeze(), np.mean(losses, axis=0), rtol=1e-9)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_backtest_matches_a_plain_loop_and_later_data_move_no_forecast(run, cumulative):
    frame = market(150, 3)
    evaluation = SCHEMES["rolling"][0] | {"horizon": 4, "cumulative": cumulative}
    terms = {
        "estimators": {"BEKK": "bekk", "DCC": "dcc"},
        "losses": ["qlike"],
        "evaluation": evaluation,
    }
    results, returns = run(backtest(frame, **terms)), frame.to_numpy()
    horizons, expected = range(1 if cumulative else 4, 5), []
    for origin in range(100, 147):
        estimate = forecast(returns, *SCHEMES["rolling"][1](origin), origin, horizons)
        expected.append(qlike(estimate, returns[[origin + h - 1 for h in horizons]].sum(axis=0)))
    np.testing.assert_allclose(results["loss"].sel(estimator="BEKK").squeeze(), expected, rtol=1e-9)
    assert (results["date"] == frame.index[99 + horizons[0] :][:47]).all()

    frame.iloc[116:] *= -2
    moved = run(backtest(frame, **terms), "changed")["weight"] != results["weight"]
    assert not moved.isel(rebalance_date=slice(16)).any()  # those made before row 116's refit
    assert moved.isel(rebalance_date=slice(17, None)).any("asset").all()


def test_the_horizon_is_an_axis_and_one_date_keeps_its_results(run, cli, computed):
    scenario = small(grid={}, dgp=PROCESS, estimators={"DCC": "dcc", "EWMA": "ewma"})
    before = run(scenario)
    computed.clear()
    scenario |= {"grid": {"h": [1, 5]}, "evaluation": {"horizon": "$h", "cumulative": True}}
    assert_identical(run(scenario).sel(h=1), before)
    assert len(computed) == 2 * 6
    assert "DCC approximates its correlations" in table_of(cli)[1]


def test_a_backtests_errors_allow_for_the_overlap(run, cli):
    evaluation = {"type": "holdout", "train": 60, "horizon": "$h", "cumulative": True}
    run(backtest(market(500, 3), grid={"h": [1, 10]}, evaluation=evaluation, tables={"t": {}}))
    rows, notes = table_of(cli)
    assert "allow for the overlap" in notes
    assert all(row["se"] > 0 for row in rows)
    assert cli("report", "out").code == 0


def flat(returns, n_train):
    start = np.cov(returns[:n_train].T)
    return 0.7 * start + 0.3 * np.r_[[start], returns[:, :, None] * returns[:, None]]


def reverting(returns, n_train, horizon):
    path = flat(returns, n_train)
    return path[0] + 0.3 ** (horizon - 1) * (path - path[0])


class Reverting:
    def fit(self, returns):
        self.n_train = len(returns)
        return self

    def filter(self, returns, horizon=1):
        return reverting(returns, self.n_train, horizon)


def own_meaning(returns, n_train, horizon=10):
    assert horizon == 10
    return flat(returns, n_train)


def leaks_only_later(returns, n_train, horizon):
    path = flat(returns, n_train)
    return path[1:] if horizon > 1 else path


def test_a_plug_in_takes_the_horizon_or_is_held_flat_and_the_table_says_so(run, cli):
    forms = (flat, own_meaning, reverting, Reverting, leaks_only_later)
    estimators = {each.__name__: each for each in forms} | {"Sample": lambda r: np.cov(r.T)}
    evaluation = {"type": "holdout", "train": 100, "horizon": 30}
    results = run(small(grid={}, dgp=PROCESS, estimators=estimators, evaluation=evaluation))
    held, other, function, method, leaky, sample = results["loss"].to_numpy()
    np.testing.assert_array_equal(held, other)
    np.testing.assert_allclose([function, method], [sample, sample], rtol=1e-9)
    assert (held != sample).all()
    assert np.isnan(leaky).all()
    assert "each of flat, own_meaning and Sample is held flat" in table_of(cli)[1]


def test_a_horizon_beyond_the_sample_is_refused(run):
    with pytest.raises(simstudy.InputError, match=r"evaluation\.horizon: .*no date to forecast"):
        run(small(evaluation={"type": "holdout", "train": 70, "horizon": 11}))
