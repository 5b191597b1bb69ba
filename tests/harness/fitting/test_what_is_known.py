"""A fit's dates, units, likelihood and intervals are right, or it says what is in doubt."""

import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import simstudy
from tests.estimators.test_standard_errors import PROCESS, draw
from tests.support import small

pytestmark = pytest.mark.filterwarnings("error", "ignore:No standard error", "ignore:.*theta")

DATES = pd.bdate_range("2019-01-07", periods=700)
SOURCE = {
    "type": "dcc",
    "n_assets": 2,
    "n_obs": 700,
    "alpha": 0.05,
    "beta": 0.9,
    "innovations": {"type": "student_t", "df": 5},
    "volatility": {"type": "garch", "omega": 0.6, "alpha": 0.13, "beta": 0.8},
}
RETURNS = pd.DataFrame(simstudy.simulate(SOURCE).returns + 0.5, DATES, ["Alder", "Birch"])
DAYS = (DATES - pd.Timestamp("1970-01-01")).days
SPELLINGS = {
    "typed": DATES,
    "zoned": DATES.tz_localize("Asia/Tokyo"),
    "periods": DATES.to_period("D"),
    "compact": DATES.strftime("%Y%m%d").astype(int),
    "compact floats": DATES.strftime("%Y%m%d").astype(float),
    "two-digit years": DATES.strftime("%y%m%d").astype(int),
    "bytes": pd.Index([each.encode() for each in DATES.strftime("%Y%m%d")]),
    "one level": pd.MultiIndex.from_arrays([DATES]),
    "elapsed": DATES - DATES[0],
    "excel": DAYS + 25569,
    "matlab": DAYS + 719529,
    "r": DAYS,
    "unix": DAYS.astype("int64") * 86_400,
} | {
    pattern: DATES.strftime(pattern)
    for pattern in ("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y")
}


@pytest.fixture(scope="module")
def early():
    return simstudy.fit(RETURNS[:500])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_newest_first_returns_give_one_forecast_in_any_spelling(spelling):
    returns = RETURNS.set_axis(SPELLINGS[spelling])
    forecast = simstudy.fit(returns[::-1]).forecast(1).values[0]
    np.testing.assert_allclose(forecast.diagonal(), [5.358, 6.750], atol=5e-4)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_new_dates_continue_a_fit_in_any_spelling_and_a_gap_is_named(early, spelling):
    returns = RETURNS.set_axis(SPELLINGS[spelling])
    fit = simstudy.fit(returns.iloc[:500])
    for stop in (501, 700):
        later = fit.filter(returns.iloc[500:stop][::-1])
        np.testing.assert_array_equal(later.forecast(), early.filter(RETURNS[:stop]).forecast())
    for start, days in ((600, 143), (502, 5)):
        with pytest.warns(UserWarning, match=f"gap of {days} days"):
            assert "gap of" in fit.filter(returns.iloc[start:]).summary()


def test_labels_keep_their_spelling():
    fit = simstudy.fit(RETURNS.set_axis(SPELLINGS["compact"])[::-1], "ewma")
    np.testing.assert_array_equal(fit.covariances(20190108), fit.covariances()[1])


@pytest.mark.parametrize("index", [range(699, -1, -1), range(2099, 1399, -1), np.arange(700) * 2])
def test_rows_that_are_only_numbered_stay_in_their_order(index):
    fit = simstudy.fit(RETURNS.set_axis(index), "ewma")
    np.testing.assert_array_equal(fit.returns, RETURNS)


def test_dates_that_cannot_be_read_for_certain_are_refused():
    with pytest.raises(simstudy.InputError, match=r"row 700: 'Total' is not a date.*to_datetime"):
        simstudy.fit(RETURNS.set_axis([*SPELLINGS["%m/%d/%Y"][:-1], "Total"]))
    with pytest.raises(simstudy.InputError, match="may be 2019-02-01 or 2019-01-02"):
        simstudy.fit(RETURNS[:3].set_axis(["01/02/2019", "02/01/2019", "03/01/2019"]), "sample")


def test_a_missing_value_code_is_refused_and_the_advice_works():
    returns = RETURNS.astype("float32")
    returns.iloc[690, 1] = -99.99
    with pytest.raises(simstudy.InputError, match=r"'Birch' is -99.99 at 2021-08-30") as refusal:
        simstudy.fit(returns)
    kept = eval(str(refusal.value).split("`")[1])
    assert len(simstudy.fit(kept, "sample").returns) == 699


def test_a_method_that_may_be_a_searchs_objective_is_named_and_not_used():
    with pytest.warns(UserWarning, match=r"`log_likelihood\(theta\)` is not used"):
        simstudy.fit(RETURNS, Constant, reports="objective").summary()


def test_holidays_and_slow_calendars_are_no_gap():
    from arch.data import nasdaq, sp500

    stocks = pd.concat([each.load()["Close"] for each in (sp500, nasdaq)], axis=1, keys=[1, 2])
    stocks = np.log(stocks).diff().dropna()
    fit = simstudy.fit(stocks[:"2007"], "sample")
    for row in range(len(fit.returns), len(fit.returns) + 250):  # the crash of 2008, day by day
        fit = fit.filter(stocks[row : row + 1])
    for period in ("W", "ME"):
        slow = stocks.resample(period).sum()
        fit = simstudy.fit(slow[:100], "sample")
        assert len(fit.filter(slow[100:]).returns) == len(slow)
        with pytest.warns(UserWarning, match="gap of"):
            fit.filter(slow[102:])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda r: r[500:] / 100, "2020-12-07 on, the returns of Alder and Birch are .* smaller"),
        (lambda r: r[500:501] * 100, "Alder and Birch are .* larger"),
        (lambda r: r[500:] * [1, 100], "returns of Birch are .* larger"),
        (lambda r: pd.concat([r[:600], r[600:] / 100]), "2021-04-2.* smaller"),
    ],
)
def test_a_change_of_unit_among_the_new_dates_is_named(early, change, said):
    with pytest.warns(UserWarning, match=said):
        early.filter(change(RETURNS))


def test_a_fit_names_a_gap_or_a_change_of_unit_in_its_own_returns():
    with pytest.warns(UserWarning, match="gap of 143 days from 2020-12-04 to 2021-04-26"):
        simstudy.fit(RETURNS.drop(DATES[500:600]), "sample")
    with pytest.warns(UserWarning, match="change of unit"):
        simstudy.fit(np.vstack([RETURNS[:300], RETURNS[300:] / 100]), "sample")


class Constant:
    def __init__(self, df=None, reports=None):
        self.df, self.reports = df, reports

    def fit(self, returns):
        self.matrix = returns.T @ returns / len(returns)
        self.params = {"df": self.df} if self.df else {}
        own = {
            "number": -12.5,
            "method": lambda returns: -len(returns),
            "objective": lambda theta: theta,
        }
        if self.reports:
            self.log_likelihood = own[self.reports]

    def filter(self, returns):
        return self.matrix


def test_a_plug_ins_likelihood_is_the_density_that_the_summary_names():
    matrix = RETURNS.T @ RETURNS / 700
    for options, law, name in (
        ({"df": 5}, stats.multivariate_t(None, 0.6 * matrix, 5), "Student's t with df 5"),
        ({"reports": "objective"}, stats.multivariate_normal(None, matrix), "normal"),
    ):
        fit = simstudy.fit(RETURNS, Constant, **options)
        assert fit.log_likelihood == pytest.approx(law.logpdf(RETURNS).sum())
        assert f"({name}, with a mean of zero)" in fit.summary()
    fit = simstudy.fit(RETURNS, "sklearn.covariance:EmpiricalCovariance")
    assert fit.log_likelihood == pytest.approx(simstudy.fit(RETURNS, "sample").log_likelihood)


def test_a_plug_ins_own_likelihood_counts_only_for_the_dates_that_it_is_of():
    fit = simstudy.fit(RETURNS[:500], Constant, reports="number")
    assert "-12.500 on 500 dates (as the estimator reports it)" in fit.summary()
    with pytest.warns(UserWarning, match="for the training dates only"):
        assert np.isnan(fit.filter(RETURNS).log_likelihood)
    fit = simstudy.fit(RETURNS[:500], Constant, reports="method")
    assert (fit.log_likelihood, fit.filter(RETURNS).log_likelihood) == (-500, -700)


@pytest.mark.parametrize(
    ("estimator", "reason"),
    [
        ({"type": Constant, "df": 2}, "df 2 has no covariance"),
        ("equal_weight", "only portfolio weights"),
        ({"type": lambda r: np.corrcoef(r.T), "yields": "correlation"}, "variances are not known"),
    ],
)
def test_a_likelihood_that_is_not_known_is_blank_with_its_reason(estimator, reason):
    fit = simstudy.fit(RETURNS, estimator)
    assert reason in fit.summary()
    with pytest.warns(UserWarning, match=reason):
        assert np.isnan(fit.log_likelihood)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"power": 1.0, "o": 1},
        {"vol": "arch", "p": 2},
        {"vol": "harch", "p": [1, 5]},
        {"vol": "egarch", "q": 2},
        {"vol": "aparch"},
        {"vol": "figarch"},
        {"vol": "figarch", "power": 1.0},
    ],
    ids=str,
)
def test_arch_gives_our_variances_from_our_parameters_in_the_unit_of_the_returns(model):
    returns = 3 * RETURNS
    fit = simstudy.fit(returns, "ccc", volatility={"type": "arch"} | model)
    params = fit.params.filter(regex=r"^volatility.*\[Alder\]")
    with warnings.catch_warnings(action="ignore"):
        theirs = arch_model(returns["Alder"], rescale=False, **model).fix(params.to_numpy())
    ours = fit.covariances().sel(asset="Alder", other="Alder")
    np.testing.assert_allclose(ours[-50:], theirs.conditional_volatility[-50:] ** 2, rtol=2e-3)


def test_an_option_without_effect_draws_a_warning(cli, run, capsys):
    idle = {"type": "dcc", "robust": "bip", "volatility": {"type": "garch", "start": "backcast"}}
    with pytest.warns(UserWarning, match="backcast` has no effect under `robust: bip`"):
        simstudy.fit(RETURNS, idle)
    run(small(estimators={"A": {"type": "average", "of": [idle]}}, replications=1))
    assert capsys.readouterr().err.count("estimators.A: `volatility.start: backcast` has no") == 1


def doubts(fit):
    return [line for line in fit.summary().splitlines() if line.startswith("Do not rely")]


def test_the_summary_warns_where_intervals_are_known_to_fail():
    assert doubts(simstudy.fit(simstudy.simulate(PROCESS).returns)) == []
    weak = simstudy.simulate(PROCESS | {"n_obs": 1000, "alpha": 0.01, "gamma": 0.02, "beta": 0.9})
    (said,) = doubts(fit := simstudy.fit(weak.returns, asymmetric=True))
    assert "for beta: the dynamics are weak" in said
    with pytest.warns(UserWarning, match="dynamics are weak"):
        assert fit.conf_int().loc["beta"].notna().all()
    heavy = draw(innovations={"type": "student_t", "df": 5}, n_assets=10)
    (said,) = doubts(simstudy.fit(heavy, likelihood="composite"))
    assert "for alpha and beta: the likelihood is normal and the shocks have heavy tails" in said
    assert doubts(simstudy.fit(heavy, likelihood="composite", distribution="student_t")) == []
    assert "under 500 dates" in doubts(simstudy.fit(heavy[:250], distribution="student_t"))[0]
