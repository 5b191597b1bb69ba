"""A table or figure of a slice of the results is that of the slice, or is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from tests.support import backtest, market, small

WINDOW, REFIT = 60, 8
PORTFOLIOS = {
    "held": {"type": "min_variance", "rebalance": 4},
    "drifting": {"type": "min_variance", "rebalance": 2, "drift": True},
    "hedge": {"type": "hedge", "spot": "B", "instruments": ["C"], "rebalance": 4},
}
OF_WEIGHTS = ["turnover", "gross", "leverage", "max_weight", "min_weight"]
BACKTEST_TABLES = [
    {},
    {"measures": ["av", "sd", "sharpe", *OF_WEIGHTS]},
    {"measures": ["variance_reduction", "hedge_turnover", "residual_correlation"]},
    {"parameters": ["level"], "statistics": ["mean", "sd"]},
    {"type": "pairwise"},
    {"type": "pairwise", "measures": ["variance"]},
]
TRUTH = {"parameters": ["level"], "truth": {"level": "$rho"}}
SIMULATION_TABLES = [
    {"statistics": ["mean", "sd"]},
    TRUTH | {"statistics": ["bias", "rmse", "coverage", "rejection"]},
    {"type": "pairwise"},
    {"type": "leaderboard"},
]


class Level:
    def fit(self, returns):
        self.params = {"level": returns[:, 0].mean()}
        self.std_errors = {"level": stats.sem(returns[:, 0])}
        self.covariance = np.cov(returns.T) + np.eye(returns.shape[1])
        return self

    def filter(self, returns):
        return self.covariance


ESTIMATORS = {"Sample": "sample", "Level": Level, "EWMA": "ewma"}


def simulation(**changes):
    own = {"grid": {"rho": [0.1, 0.3, 0.6]}, "estimators": ESTIMATORS, "replications": 12}
    return small(**own | {"tables": {"t": SIMULATION_TABLES[1]}} | changes)


def markets(frame, **changes):
    own = {
        "estimators": {"Sample": "sample", "Level": Level},
        "portfolios": PORTFOLIOS,
        "evaluation": {"type": "rolling", "window": WINDOW, "refit": REFIT},
        "tables": {"data": {"type": "returns"}},
        "bootstrap": {"draws": 100},
    }
    return backtest(frame, **own | changes)


def table_or_none(results, layout):
    try:
        return simstudy.table(results, **layout).drop(columns="seconds", errors="ignore")
    except simstudy.InputError:
        return None


def assert_same_tables(sliced, alone, layouts):
    for layout in layouts:
        found, expected = table_or_none(sliced, layout), table_or_none(alone, layout)
        assert (found is None) == (expected is None), layout
        if found is not None:
            pd.testing.assert_frame_equal(found, expected, rtol=1e-9, obj=str(layout))


def some_of(rng, labels):
    """Any number of them, in any order."""
    return [list(labels)[i] for i in rng.permutation(len(labels))[: rng.integers(len(labels)) + 1]]


def value(results, measure, portfolio="held"):
    layout = {"measures": [measure], "portfolios": [portfolio], "estimators": ["Sample"]}
    return simstudy.table(results, **layout)["value"].item()


@pytest.fixture
def whole(run):
    return run(markets(market(124, 3)), check=False)


def test_a_slice_of_a_simulation_gives_the_tables_of_that_study_run_alone(run):
    rng, whole = np.random.default_rng(0), run(simulation(), check=False)
    for _ in range(5):
        rho, losses = some_of(rng, [0.1, 0.3, 0.6]), some_of(rng, ["mae", "mse"])
        names, n = some_of(rng, ESTIMATORS), int(rng.integers(2, 13))
        sliced = whole.sel(rho=rho, estimator=names, metric=losses, replication=rng.permutation(n))
        chosen = {name: ESTIMATORS[name] for name in names}
        study = simulation(grid={"rho": rho}, estimators=chosen, losses=losses, replications=n)
        alone = run(study, check=False)
        assert_same_tables(sliced, alone, SIMULATION_TABLES[::2] + SIMULATION_TABLES[3:])
        if "Level" in names:
            assert_same_tables(sliced, alone, SIMULATION_TABLES[1:2])
    odd = whole.isel(rho=[2], replication=slice(1, None, 2))
    bias = simstudy.table(odd, **TRUTH, statistics=["bias"])
    assert bias["value"].item() == pytest.approx(odd["parameter"].mean().item() - 0.6)
    assert "a slice, with 6 of the study's 12 replications" in " ".join(bias.attrs["notes"])


def test_a_slice_of_a_backtest_gives_the_tables_of_those_dates_run_alone(run, whole):
    rng, frame = np.random.default_rng(1), market(124, 3)
    for dimension in ("date", "rebalance_date", "data_date", "date"):
        start = REFIT * rng.integers(4)
        stop = WINDOW + start + 2 * rng.integers(3, 17)
        days, portfolios = frame.index[WINDOW + start : stop], some_of(rng, PORTFOLIOS)
        sliced = whole.sel({dimension: slice(days[0], days[-1]), "portfolio": portfolios})
        shuffled = {name: rng.permutation(sliced.sizes[name]) for name in (dimension, "asset")}
        study = markets(frame[start:stop], portfolios={p: PORTFOLIOS[p] for p in portfolios})
        assert_same_tables(sliced.isel(shuffled), run(study, "alone", check=False), BACKTEST_TABLES)


def test_any_selection_gives_a_table_or_a_refusal(run, whole):
    rng = np.random.default_rng(2)
    of_backtests = [*BACKTEST_TABLES, {"type": "returns"}, {"type": "leaderboard"}]
    studies = (whole, of_backtests), (run(simulation(), "drawn", check=False), SIMULATION_TABLES)
    for results, layouts in studies:
        for dimension, size in results.sizes.items():
            for chosen in (
                [0, slice(0), slice(None, None, -2), some_of(rng, range(size))] if size else []
            ):
                sliced = results.isel({dimension: chosen}, drop=bool(rng.integers(2)))
                table_or_none(sliced, layouts[rng.integers(len(layouts))])


def test_dates_with_gaps_keep_their_own_weights_and_trades(whole):
    sliced = whole.isel(date=np.r_[2:14, 18:22, 30:41])
    own = whole.sel(estimator="Sample")
    weights = own["weight"].sel(portfolio="held").dropna("rebalance_date").to_numpy()
    inside = weights[[1, 2, 3, 5, 8, 9, 10]]  # those set on dates 4, 8, 12, 20, 32, 36 and 40
    assert value(sliced, "max_weight") == inside.max() != weights.max()
    assert value(sliced, "gross") == pytest.approx(np.abs(inside).sum(axis=1).mean())
    returns = sliced["portfolio_return"].sel(estimator="Sample", portfolio="held").to_numpy()
    assert value(sliced, "sd") == pytest.approx(np.sqrt(12) * returns.std(ddof=1))
    for measure, portfolio in (("turnover", "held"), ("hedge_turnover", "hedge")):
        runs = [whole.isel(date=part) for part in (slice(4, 13), slice(32, 41))]
        expected = np.mean([value(each, measure, portfolio) for each in runs])
        assert value(sliced, measure, portfolio) == pytest.approx(expected)
    described = simstudy.table(sliced, "data")
    np.testing.assert_allclose(described["mean"], sliced["asset_return"].mean("date"))


def test_dates_without_a_rebalancing_are_blank_with_the_reason(whole):
    table = simstudy.table(whole.isel(date=[1, 2, 3]), measures=OF_WEIGHTS, portfolios=["held"])
    assert table["value"].isna().all()
    assert "blank if these dates hold no rebalancing" in " ".join(table.attrs["notes"])


def test_only_weights_are_shown_for_some_assets(whole):
    sliced = whole.sel(asset=["C", "B"])
    weights = sliced["weight"].sel(estimator="Sample", portfolio="held")
    assert value(sliced, "min_weight") == weights.min()
    for layout in ({}, {"measures": ["sd"]}, {"measures": ["turnover"]}, {"type": "pairwise"}):
        with pytest.raises(simstudy.InputError, match="all the assets together"):
            simstudy.table(sliced, **layout)
    (panel,) = simstudy.plot(sliced, type="hedge_ratios").axes
    assert panel.get_title().startswith("B by C")


def test_figures_show_the_slice_or_are_refused(run, whole):
    days = whole["date"].to_numpy()[8:20]
    figure = simstudy.plot(whole.sel(date=days[::-1]), type="weights", portfolios=["held"])
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_xdata(), days[::4])
    drawn = run(simulation(figures={"f": {"type": "loss_by_date"}}), "drawn", check=False)
    one_panel = {"where": {"rho": 0.1}, "metrics": ["mae"]}
    figure = simstudy.plot(drawn.sel(time=slice(11, 20)), "f", **one_panel)
    assert figure.axes[0].lines[0].get_xdata().tolist() == list(range(11, 21))
    for kind, cause in (("loss_by_date", "over all the replications"), ("paths", "replication 0")):
        with pytest.raises(simstudy.InputError, match=cause):
            simstudy.plot(drawn.isel(replication=slice(3, None)), type=kind)


def test_other_changes_of_shape_are_undone_or_refused(whole):
    assert_same_tables(whole.transpose(), whole, BACKTEST_TABLES[:2])
    for changed, cause in (
        (whole.isel(date=[0, 1, 1, 2]), "more than once"),
        (whole.isel(portfolio=0, drop=True), "lost 'portfolio'"),
        (whole.isel(date=slice(0)), "holds no date"),
        (whole.where(whole["date"].dt.year > 2006, drop=True), "gained a dimension"),
    ):
        with pytest.raises(simstudy.InputError, match=cause):
            simstudy.table(changed)


def test_a_backtests_parameters_count_each_fit_once_and_have_no_error(whole):
    levels = [market(124, 3)["A"][start : start + WINDOW].mean() for start in range(0, 64, REFIT)]
    table = simstudy.table(whole.isel(date=slice(7, 26)), **BACKTEST_TABLES[3])
    assert table["value"].tolist() == pytest.approx([np.mean(levels[:4]), stats.tstd(levels[:4])])
    assert (table["count"].tolist(), table["se"].isna().all()) == ([4, 4], True)
    notes = " ".join(table.attrs["notes"])
    assert "Counts are of the fits" in notes and "no standard error" in notes and "HAC" not in notes


def test_results_of_release_0_2_0_give_the_same_tables(whole):
    old = whole.drop_vars(["fit_number", "drifts"])
    old.attrs = {name: text for name, text in whole.attrs.items() if name != "extent"}
    assert_same_tables(old, whole, BACKTEST_TABLES[1:4])
