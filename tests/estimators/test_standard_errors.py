import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy.signal import lfilter

import simstudy
from simstudy.core.densities import log_densities
from simstudy.core.linalg import outer_rows, rescale
from tests.estimators.plain import jacobian

GARCH = {"type": "garch", "omega": 0.05, "alpha": 0.1, "beta": 0.85}
PROCESS = {
    "type": "dcc",
    "n_assets": 3,
    "n_obs": 1500,
    "burn_in": 200,
    "alpha": 0.04,
    "beta": 0.93,
    "target": {"type": "equicorrelation", "rho": 0.4},
    "volatility": GARCH,
}
STUDENT = {"innovations": {"type": "student_t", "df": 8}}


def draw(**changes):
    return simstudy.simulate(PROCESS | STUDENT | changes).returns


@pytest.mark.outside_data
def test_rmgarchs_estimates_and_errors_on_the_stata_stocks(outside_data):
    stocks = pd.read_csv(outside_data / "peers" / "stata_stocks.csv")
    fit = simstudy.fit(100 * stocks[["toyota", "nissan"]])
    dcc = [(0.043275, 0.010592), (0.894212, 0.032218)]
    toyota = [
        (0.040368, 0.030579),
        (0.028452, 0.014592),
        (0.070391, 0.015048),
        (0.920455, 0.017295),
    ]
    nissan = [
        (0.018490, 0.036034),
        (0.058844, 0.029039),
        (0.092924, 0.027716),
        (0.895593, 0.029815),
    ]
    estimates, errors = np.transpose(dcc + toyota + nissan)
    np.testing.assert_allclose(fit.params, estimates, atol=0.002)
    np.testing.assert_allclose(fit.std_errors, errors, rtol=0.2)
    assert fit.log_likelihood == pytest.approx(-7258.016, abs=0.2)


@pytest.mark.parametrize("mean", ["constant", "zero"])
@pytest.mark.parametrize("model", ["garch", "gjr"])
def test_the_first_stage_agrees_with_arch(model, mean):
    returns = draw(volatility=GARCH | {"type": "gjr", "alpha": 0.05, "gamma": 0.1})
    ours = simstudy.fit(returns, volatility=model, mean=mean).std_errors.filter(like="[1]")
    series = returns[:, 0]
    theirs = arch_model(series, mean=mean, o=int(model == "gjr")).fit(
        disp="off", backcast=series.var()
    )
    np.testing.assert_allclose(ours, theirs.std_err, rtol=0.03)


def plain_errors(returns, fit, subsets, is_dcc, unit_target):
    """The same sandwich, with every derivative taken numerically from plain recursions."""
    n_obs, n = returns.shape
    theta = fit.params.filter(regex="^(alpha|beta|df)$").to_numpy()
    phi = fit.params.filter(like="volatility").to_numpy() if is_dcc else returns.mean(axis=0)

    def first_stage(phi):
        if not is_dcc:
            return returns - phi, -0.5 * ((returns - phi) ** 2).sum(axis=1)
        variances = np.empty((n_obs, n))
        for i, (mu, omega, alpha, beta) in enumerate(phi.reshape(n, 4)):
            squares = (returns[:, i] - mu) ** 2
            news = np.r_[squares.mean(), omega + alpha * squares[:-1]]
            variances[:, i] = lfilter([1], [1, -beta], news)
        z = (returns - phi[::4]) / np.sqrt(variances)
        return z, -0.5 * (np.log(variances) + z**2).sum(axis=1)

    def fitted(theta, z, moment):
        target = rescale(moment) if unit_target else moment
        q = target + lfilter([0, theta[0]], [1, -theta[1]], outer_rows(z) - target, axis=0)
        return rescale(q) if is_dcc else q

    def scores(theta, z, moment):
        def terms(theta):
            r, df = fitted(theta, z, moment), theta[2] if len(theta) > 2 else None
            return sum(log_densities(z[:, s], r[:, s][:, :, s], df) for s in subsets)

        return jacobian(terms, theta, 1e-5)

    def total(theta, phi, shift):
        z, shift = first_stage(phi)[0], shift.reshape(n, n)
        return scores(theta, z, z.T @ z / n_obs + (shift + shift.T) / 2).sum(axis=0)

    def first_scores(phi):
        return jacobian(lambda x: first_stage(x)[1], phi, 1e-5)

    none, z = np.zeros(n * n), first_stage(phi)[0]
    moment = z.T @ z / n_obs
    psi = -first_scores(phi) @ np.linalg.inv(jacobian(lambda x: first_scores(x).sum(axis=0), phi))
    news, k = outer_rows(z) - fitted(theta, z, moment), theta[0] / (1 - theta[1])
    own = np.diagonal(news, axis1=1, axis2=2)
    level = rescale(moment) if unit_target else moment
    martingale = (news - is_dcc * k / 2 * level * (own[:, None] + own[:, :, None])) / (1 - k)
    if is_dcc:
        martingale[:, range(n), range(n)] = own
    terms = scores(theta, z, moment) + psi @ jacobian(lambda x: total(theta, x, none), phi).T
    terms += (
        martingale.reshape(n_obs, -1) / n_obs @ jacobian(lambda x: total(theta, phi, x), none).T
    )
    hessian = jacobian(lambda x: total(x, phi, none), theta)
    return np.linalg.norm(np.linalg.solve(hessian, terms.T), axis=1)


@pytest.mark.parametrize(
    "options",
    [
        {"type": "dcc"},
        {"type": "dcc", "distribution": "student_t", "unit_target": True},
        {"type": "dcc", "likelihood": "composite", "distribution": "student_t"},
        {"type": "bekk"},
        {"type": "bekk", "pairs": "all"},
    ],
    ids=str,
)
def test_the_sandwich_agrees_with_numerical_derivatives(options):
    returns, subsets = draw(n_obs=400, alpha=0.1, beta=0.8), [[0, 1, 2]]
    if "pairs" in options or "likelihood" in options:
        subsets = [[0, 1], [1, 2]] + [[0, 2]] * ("pairs" in options)
    fit = simstudy.fit(returns, options)
    expected = plain_errors(
        returns, fit, subsets, options["type"] == "dcc", "unit_target" in options
    )
    np.testing.assert_allclose(fit.std_errors[: len(expected)], expected, rtol=2e-3)


def test_errors_follow_the_unit_of_the_returns():
    percent, decimal = (simstudy.fit(draw() / unit).std_errors for unit in (1, 100))
    units = [1, 1] + [100, 100**2, 1, 1] * 3
    np.testing.assert_allclose(decimal * units, percent, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"integrated": True}, "`integrated: true`"),
        ({"robust": "spearman"}, "`robust: spearman`"),
        ({"integrated": True, "shrinkage": "qis"}, "`integrated: true`"),
        ({"volatility": "arch"}, "only garch and gjr"),
    ],
)
def test_a_variant_without_a_formula_gives_nan_and_says_why(options, reason):
    with pytest.warns(UserWarning, match=reason):
        errors = simstudy.fit(draw(), **options).std_errors
    assert errors[["alpha", "beta"]].isna().all()
    assert errors.filter(like="volatility").notna().all() == ("volatility" not in options)


def test_a_boundary_gives_nan_and_spares_the_other_parameters():
    returns = draw()
    returns[:, 0] = np.sign(returns[:, 0]) * np.tile([1.0, 2.0], 750)  # large follows small
    fit = simstudy.fit(returns)
    with pytest.warns(UserWarning, match=r"alpha\[1\].*on a boundary"):
        missing = fit.std_errors.isna()
    assert fit.params["volatility.alpha[1]"] == 0
    assert [name[11:] for name in missing.index[missing]] == ["omega[1]", "alpha[1]", "beta[1]"]

    constant = simstudy.fit(
        np.c_[returns[:, 1], returns[:, 1] * np.tile([1, -1], 750)], mean="zero"
    )
    assert constant.params["alpha"] == 0
    assert "alpha and beta: alpha is on its boundary of 0" in constant.summary()


def coverages(run, process, estimators, replications):
    names = ["alpha", "beta", *(f"volatility.{name}[1]" for name in ("omega", "alpha", "beta"))]
    table = {
        "parameters": names if process["type"] == "dcc" else names[:2],
        "statistics": ["coverage"],
    }
    scenario = {"dgp": process | {"n_obs": 4000}, "estimators": estimators, "tables": {"t": table}}
    scenario |= {"losses": ["mae"], "evaluation": {"every": 4000}}
    return simstudy.table(run(scenario, replications=replications), "t")


def test_intervals_cover_at_4000_dates(run):
    found = coverages(run, PROCESS | {"n_assets": 2}, {"DCC": "dcc"}, 400)
    assert found["value"].between(0.91, 0.98).all(), found[["metric", "value"]]


BEKK = {"type": "dbekk", "intercept": [[0.05, 0.02], [0.02, 0.05]], "a": 0.05, "b": 0.9}


@pytest.mark.slow
@pytest.mark.parametrize("shocks", [{}, STUDENT], ids=["normal", "t8"])
@pytest.mark.parametrize("process", [PROCESS, BEKK], ids=["dcc", "bekk"])
def test_intervals_cover_under_each_likelihood(run, process, shocks):
    estimators = {"Full": process["type"].replace("dbekk", "bekk")}
    if process is PROCESS:
        estimators["Composite"] = {"type": "dcc", "likelihood": "composite"}
        estimators["Student"] = {"type": "dcc", "distribution": "student_t"}
    found = coverages(run, process | shocks, estimators, 1000)
    print(found[["estimator", "metric", "value", "se", "count"]])
    assert found["value"].between(0.91, 0.98).all()


ASYMMETRIC = PROCESS | {"alpha": 0.03, "gamma": 0.08, "beta": 0.88}
DIAGONAL = BEKK | {"a": [[0.04, 0.06], [0.06, 0.09]], "b": [[0.9216, 0.864], [0.864, 0.81]]}
RIVALS = {
    "adcc": (ASYMMETRIC, {"type": "dcc", "asymmetric": True}, ["alpha", "gamma", "beta"]),
    "adcc-composite-t": (
        ASYMMETRIC,
        {"type": "dcc", "asymmetric": True, "pairs": "all", "distribution": "student_t"},
        ["alpha", "gamma", "beta"],
    ),
    "centered": (ASYMMETRIC, {"type": "dcc", "asymmetric": "centered"}, ["alpha", "gamma", "beta"]),
    "deco": (PROCESS | {"corrected": True}, {"type": "deco"}, ["alpha", "beta"]),
    "ccc": (PROCESS | {"alpha": 0}, {"type": "ccc"}, ["rho", "rho[1,3]"]),
    "diagonal": (
        DIAGONAL,
        {"type": "bekk", "form": "diagonal"},
        ["volatility.alpha[1]", "volatility.beta[2]", "omega[1,2]"],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("process", "estimator", "names"), RIVALS.values(), ids=list(RIVALS))
def test_the_rivals_errors_match_the_spread_of_their_estimates(process, estimator, names):
    process = process | STUDENT | {"n_obs": 4000}
    fits = [
        simstudy.fit(simstudy.simulate(process, replication=k).returns, estimator)
        for k in range(300)
    ]
    estimates, errors = (
        pd.DataFrame(getattr(f, a)[names] for f in fits) for a in ("params", "std_errors")
    )
    covered = ((estimates - estimates.mean()).abs() < 1.96 * errors).sum() / errors.count()
    print(covered.to_dict(), (errors.mean() / estimates.std()).to_dict(), errors.count().min())
    assert covered.between(0.9, 0.98).all()


WEAK = {"alpha": 0.01, "beta": 0.9}
HEAVY = {"n_assets": 10, "innovations": {"type": "student_t", "df": 5}}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("changes", "options", "name"),
    [
        (WEAK, {}, "beta"),
        (WEAK | {"gamma": 0.02}, {"asymmetric": True}, "beta"),
        (WEAK | {"gamma": 0.02, "n_assets": 2}, {"asymmetric": True}, "beta"),
        (HEAVY, {}, "alpha"),
        (HEAVY, {"likelihood": "composite"}, "alpha"),
        ({}, {}, None),
    ],
)
def test_most_fits_warn_where_intervals_are_known_to_fail(changes, options, name):
    process, covered, warned = PROCESS | {"n_obs": 1000} | changes, [], []
    for replication in range(300):
        fit = simstudy.fit(simstudy.simulate(process, 0, replication).returns, **options)
        lower, upper = fit.conf_int().loc[name or "beta"]
        if np.isfinite(lower):
            covered.append(lower < process[name or "beta"] < upper)
            warned.append("Do not rely" in fit.summary())
    print(changes, options, f"covered {np.mean(covered):.1%}, warned {np.mean(warned):.1%}")
    assert np.mean(warned) > 0.8 if name else np.mean(warned) < 0.1
