"""Standard errors of cDCC, Pro-DCC and shrunk targets."""

import numpy as np
import pytest

import simstudy
from simstudy.core.component import revisions_of
from simstudy.core.linalg import outer_rows
from simstudy.estimators import BEKK, CCC, DCC
from simstudy.estimators._numerics.scalar_recursion.density import ShockSeries
from simstudy.estimators.dcc.numerical_errors import NumericalSandwich
from simstudy.estimators.normalization import normalizer, stein

DYNAMICS = {"alpha": 0.04, "beta": 0.93}
PROCESS = DYNAMICS | {
    "type": "dcc",
    "n_assets": 3,
    "n_obs": 2000,
    "burn_in": 200,
    "target": {"type": "equicorrelation", "rho": 0.4},
    "volatility": {"type": "garch", "omega": 0.05, "alpha": 0.1, "beta": 0.85},
}


def draw(replication=0, **changes):
    return simstudy.simulate(PROCESS | changes, replication=replication).returns


def errors_of(model, returns):
    return model.fit(returns).standard_errors(returns)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"likelihood": "composite"},
        {"distribution": "student_t", "unit_target": True},
        {"asymmetric": True},
    ],
    ids=str,
)
def test_numerical_errors_are_near_the_analytic_ones(options):
    asymmetry = {"gamma": 0.05, "beta": 0.9} if "asymmetric" in options else {}
    returns = draw(n_assets=4, innovations={"type": "student_t", "df": 8}, **asymmetry)
    fit = DCC(**options).fit(returns)
    step, shocks = fit.second_step, fit.first_stage.filter(returns)[0]
    recursion, rows = step.recursion, shocks.T.copy()
    sandwich = NumericalSandwich(
        recursion._series, step.optimum.params, recursion.settings.normalization
    )
    numerical = sandwich.errors(
        ShockSeries(rows, rows, *step.levels),
        recursion.settings.pairs,
        fit.first_stage.influence(returns),
        recursion.moment_rows(shocks, step.params),
    )
    assert numerical.values == pytest.approx(fit.standard_errors(returns).values, rel=0.1)


@pytest.mark.parametrize(
    "options", [{"corrected": True}, {"normalization": "stein"}, {"normalization": "von_neumann"}]
)
def test_the_kernels_gradient_gives_the_errors_of_the_plain_likelihood(options, monkeypatch):
    returns = draw(n_obs=500, alpha=0.1, beta=0.8)
    fast = errors_of(DCC(**options), returns).values
    monkeypatch.setattr(NumericalSandwich, "_gradient", None)
    monkeypatch.setattr(stein, "TOLERANCE", 1e-12)  # differences magnify it
    assert errors_of(DCC(**options), returns).values == pytest.approx(fast, rel=0.01)


@pytest.mark.parametrize("model", [DCC, CCC, BEKK])
def test_slight_shrinkage_keeps_the_errors_of_the_sample_target(model):
    shrunk, plain = errors_of(model(shrinkage="linear"), draw()), errors_of(model(), draw())
    assert shrunk.values == pytest.approx(plain.values, rel=0.02)
    assert not shrunk.reasons


@pytest.mark.parametrize(
    ("model", "changes", "reason"),
    [
        (DCC(shrinkage="qis"), {"n_assets": 10, "n_obs": 300}, "40 dates for each asset"),
        (DCC(shrinkage="qis"), {"n_assets": 15, "n_obs": 1000}, "full likelihood is biased"),
        (
            CCC(shrinkage="linear"),
            {"n_assets": 10, "alpha": 0, "target": {"type": "equicorrelation", "rho": 0.05}},
            "moves an estimate",
        ),
        (DCC(corrected=True, pairs="all"), {"n_assets": 51, "n_obs": 100}, "beyond 50 assets"),
    ],
)
def test_an_error_that_is_not_known_is_blank_with_its_reason(model, changes, reason):
    returns = draw(**changes)
    errors = (fit := model.fit(returns)).standard_errors(returns)
    assert not errors.values
    assert all(reason in errors.reasons[name] for name in fit.params)


def test_only_the_models_that_gained_errors_have_their_details_computed_again():
    gained = [DCC(corrected=True), DCC(normalization="stein"), DCC(shrinkage="qis")]
    gained += [CCC(shrinkage="linear"), BEKK(shrinkage="linear")]
    others = [DCC(), DCC(asymmetric=True), CCC(), BEKK(), DCC(robust="bip", shrinkage="qis")]
    others += [DCC(normalization="stein", integrated=True), DCC(corrected=True, factors=1)]
    others += [DCC(corrected=True, volatility="bip"), CCC(shrinkage="qis", volatility="bip")]
    assert all(revisions_of(model, "details") == [2] for model in gained)
    assert not any(revisions_of(model, "details") for model in others)
    assert not any(revisions_of(model, "later dates") for model in gained)


REPLICATIONS = 300


def projected_samples(normalization, n_assets, df=None):
    """Of Pro-DCC with GARCH variances, by a plain loop over dates for all samples at once."""
    rng, target = np.random.default_rng(0), 0.4 + 0.6 * np.eye(n_assets)
    q, variances = np.tile(target, (REPLICATIONS, 1, 1)), np.ones((REPLICATIONS, n_assets))
    normalize, dates = normalizer(normalization), []
    for _ in range(4200):
        draws = rng.standard_normal((REPLICATIONS, n_assets, 1))
        if df:
            draws *= np.sqrt((df - 2) / rng.chisquare(df, (REPLICATIONS, 1, 1)))
        z = (np.linalg.cholesky(normalize(q)) @ draws)[..., 0]
        dates.append(z * np.sqrt(variances))
        q = 0.03 * target + 0.04 * outer_rows(z) + 0.93 * q
        variances = 0.05 + (0.1 * z**2 + 0.85) * variances
    return np.stack(dates[200:], axis=1)


def samples_of(process):
    long = process | {"n_obs": 4000}
    return (simstudy.simulate(long, replication=k).returns for k in range(REPLICATIONS))


def check_coverage(model, samples, true):
    misses, errors = [], []
    for returns in samples:
        found = (fit := model.fit(returns)).standard_errors(returns).values
        misses.append([fit.params[name] - value for name, value in true.items()])
        errors.append([found.get(name, np.nan) for name in true])
    counts = np.isfinite(errors).sum(axis=0)
    covered = (np.abs(misses) < 1.96 * np.array(errors)).sum(axis=0) / counts
    print(model.identity(), list(true), covered.round(3), counts, flush=True)
    assert (counts > 0.9 * REPLICATIONS).all()
    assert ((covered >= 0.91) & (covered <= 0.98)).all()


SCALAR_BEKK = {
    "type": "dbekk",
    "intercept": (0.012 + 0.018 * np.eye(3)).tolist(),
    "a": 0.04,
    "b": 0.93,
}
CORRECTED, CONSTANT = PROCESS | {"corrected": True}, PROCESS | {"alpha": 0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "process"),
    [
        (DCC(corrected=True), CORRECTED),
        (DCC(shrinkage="qis"), PROCESS),
        (CCC(shrinkage="linear"), CONSTANT),
        (BEKK(shrinkage="linear"), SCALAR_BEKK),
        (DCC(corrected=True, likelihood="composite", shrinkage="linear"), CORRECTED),
    ],
)
def test_intervals_cover_at_4000_dates(model, process):
    check_coverage(model, samples_of(process), {"rho": 0.4} if process is CONSTANT else DYNAMICS)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n_assets"), [("stein", 2), ("von_neumann", 2), ("stein", 3)])
def test_pro_dccs_intervals_cover_at_4000_dates(name, n_assets):
    check_coverage(DCC(normalization=name), projected_samples(name, n_assets), DYNAMICS)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["corrected", "stein"])
def test_intervals_cover_under_students_likelihood(form):
    if form == "corrected":
        model = DCC(corrected=True, distribution="student_t")
        samples = samples_of(CORRECTED | {"innovations": {"type": "student_t", "df": 8}})
    else:
        model = DCC(normalization="stein", distribution="student_t")
        samples = projected_samples("stein", 2, df=8)
    check_coverage(model, samples, DYNAMICS | {"df": 8})
