import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

from simstudy.estimators.dcc import DCC
from simstudy.estimators.dcc.ranks import NormalScores, rank_correlation

PLAIN = {"volatility": "none", "mean": "zero"}
VARIANTS = [
    {},
    {"volatility": "gjr", "likelihood": "composite", "pairs": "all"},
    {"normalization": "stein"},
    {"normalization": "von_neumann", "likelihood": "composite"},
    {"shrinkage": "analytical"},
    {"corrected": True},
    {"corrected": True, "shrinkage": "linear", "distribution": "student_t"},
    {"integrated": True},
    {"robust": "kendall"},
    {"robust": "spearman", "volatility": "none"},
]


def to_correlation(q):
    return q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))


def simulate(n_obs, n_assets, alpha=0.06, beta=0.9, df=None, corrected=False, seed=0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((n_obs, n_assets))
    if df:
        shocks *= np.sqrt((df - 2) / rng.chisquare(df, (n_obs, 1)))
    q = target = 0.5 + 0.5 * np.eye(n_assets)
    for z in shocks:
        z[:] = np.linalg.cholesky(to_correlation(q)) @ z
        u = z * np.sqrt(q.diagonal()) if corrected else z
        q = (1 - alpha - beta) * target + alpha * np.outer(u, u) + beta * q
    return shocks


def plain_correlations(shocks, alpha, beta, corrected=False):
    drivers = shocks.copy()
    if corrected:
        diagonal = np.ones(shocks.shape[1])
        for u, z in zip(drivers, shocks, strict=True):
            u *= np.sqrt(diagonal)
            diagonal = 1 - alpha - beta + (alpha * z**2 + beta) * diagonal
    target = drivers.T @ drivers / len(drivers)
    q = [target := to_correlation(target) if corrected else target]
    for u in drivers:
        q.append((1 - alpha - beta) * target + alpha * np.outer(u, u) + beta * q[-1])
    return np.array([to_correlation(matrix) for matrix in q])


def plain_objective(shocks, *args, **kwargs):
    matrices = plain_correlations(shocks, *args, **kwargs)[:-1]
    quadratic = np.einsum("ti,tij,tj", shocks, np.linalg.inv(matrices), shocks)
    return 0.5 * (np.linalg.slogdet(matrices)[1].sum() + quadratic)


@pytest.mark.parametrize("corrected", [False, True])
def test_the_fit_maximises_the_plain_likelihood_and_filters_by_the_plain_recursion(corrected):
    shocks = simulate(300, 3, alpha=0.1, beta=0.8, corrected=corrected)
    fit = DCC(**PLAIN, corrected=corrected).fit(shocks)
    found = optimize.minimize(
        lambda x: plain_objective(shocks, *x, corrected),
        [0.1, 0.8],
        method="Nelder-Mead",
        options={"xatol": 1e-5},
    )
    assert fit.converged
    assert list(fit.params.values()) == pytest.approx(found.x, abs=1e-4)
    block = fit.filter(shocks).at(range(301))
    expected = plain_correlations(shocks, **fit.params, corrected=corrected)
    np.testing.assert_allclose(block.correlations, expected, atol=1e-12)
    assert "variances" not in block.given


def test_the_integrated_form_maximises_along_its_line():
    shocks = simulate(300, 3, alpha=0.05, beta=0.949)
    fit = DCC(**PLAIN, integrated=True).fit(shocks)
    found = optimize.minimize_scalar(
        lambda a: plain_objective(shocks, a, 1 - a), bounds=(0.01, 0.2)
    )
    assert fit.params == pytest.approx({"alpha": found.x, "beta": 1 - found.x}, abs=1e-4)


@pytest.mark.parametrize("likelihood", ["full", "composite"])
def test_student_parameters_are_recovered(likelihood):
    model = DCC(**PLAIN, distribution="student_t", likelihood=likelihood)
    params = model.fit(simulate(6000, 4, df=6)).params
    assert params == pytest.approx({"alpha": 0.06, "beta": 0.9, "df": 6}, rel=0.1)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_variants_are_causal_valid_and_unit_free(options):
    returns = simulate(260, 3) * [1.0, 2.0, 0.5] + 0.05
    returns.flags.writeable = False
    fit = pickle.loads(pickle.dumps(DCC(**options).fit(returns[:200])))
    whole = fit.filter(returns).at(range(261))
    assert fit.converged
    assert fit.params["alpha"] > 0
    assert np.linalg.eigvalsh(whole.covariances).min() > 0
    np.testing.assert_array_equal(np.diagonal(whole.correlations, axis1=1, axis2=2), 1.0)
    for cut in (50, 230):
        changed = np.vstack([returns[:cut], -5 * returns[cut:]])
        early = fit.filter(changed).at(range(cut + 1))
        np.testing.assert_array_equal(early.covariances, whole.covariances[: cut + 1])
    decimals = DCC(**options).fit(returns[:200] / 100).filter(returns / 100).at(range(261))
    np.testing.assert_allclose(decimals.correlations, whole.correlations, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"distribution": "student_t"}, {"integrated": True}])
def test_a_flat_likelihood_converges(options):
    fits = [DCC(**PLAIN, **options).fit(simulate(150, 2, 0, 0, seed=seed)) for seed in range(30)]
    assert all(fit.converged for fit in fits)
    on_boundary = [fit.params["beta"] for fit in fits if fit.params["alpha"] == 0]
    assert set(on_boundary) == {1.0 if "integrated" in options else 0.0}


@pytest.mark.parametrize(("n_assets", "same_as"), [(25, "full"), (26, "composite")])
def test_auto_switches_likelihood_after_25_assets(n_assets, same_as):
    shocks = simulate(300, n_assets)
    assert DCC(**PLAIN).fit(shocks).params == DCC(**PLAIN, likelihood=same_as).fit(shocks).params


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ({}, False),
        ({"unit_target": True}, True),
        ({"shrinkage": "linear"}, True),
        ({"shrinkage": "linear", "unit_target": False}, False),
    ],
)
def test_by_default_only_a_shrunk_target_is_rescaled(options, unit):
    target = DCC(**PLAIN, **options).fit(1.2 * simulate(100, 3)).second_step.levels.target
    assert (target.diagonal() == 1).all() == unit


def test_more_assets_than_dates_need_shrinkage():
    returns = simulate(40, 60, alpha=0.02)
    with pytest.raises(ValueError, match="shrinkage"):
        DCC().check_shape(*returns.shape)
    forecast = DCC(shrinkage="analytical").fit(returns).filter(returns).at(40)
    assert np.linalg.eigvalsh(forecast.correlations).min() > 1e-3


def test_unscaled_returns_without_a_volatility_model_draw_a_warning():
    with pytest.warns(UserWarning, match="unit variance"):
        DCC(**PLAIN).fit(simulate(100, 2) / 100)


def test_rank_correlations_match_scipy_with_ties():
    x = simulate(200, 3).round(1)
    tau = [[stats.kendalltau(a, b).statistic for a in x.T] for b in x.T]
    np.testing.assert_allclose(rank_correlation(x, "kendall"), np.sin(np.pi / 2 * np.array(tau)))
    rho = stats.spearmanr(x).statistic
    np.testing.assert_allclose(rank_correlation(x, "spearman"), 2 * np.sin(np.pi / 6 * rho))


def test_normal_scores_follow_the_training_ranks():
    training = simulate(200, 2).round(1)
    expected = stats.norm.ppf(stats.rankdata(training, axis=0) / 201)
    expected /= np.sqrt(np.mean(expected**2, axis=0))
    scores = NormalScores(training)
    np.testing.assert_allclose(scores(training), expected, atol=1e-14)
    np.testing.assert_allclose(scores(np.array([[1e9, 1e9]]))[0], expected.max(axis=0))


@pytest.mark.parametrize("robust", ["kendall", "spearman"])
def test_outliers_move_the_robust_variant_far_less(robust):
    clean = simulate(1000, 2)
    dirty = clean.copy()
    dirty[::200] = [15.0, -15.0]

    def error(**options):
        path = DCC(**PLAIN, **options).fit(dirty).filter(dirty).at(range(1001))
        return np.abs(path.correlations - plain_correlations(clean, 0.06, 0.9)).mean()

    assert error(robust=robust) < error() / 3


@pytest.mark.parametrize(
    "options",
    [
        {"corrected": True, "integrated": True},
        {"corrected": True, "normalization": "stein"},
        {"corrected": True, "unit_target": False},
        {"robust": "kendall", "corrected": True},
        {"robust": "kendall", "distribution": "student_t"},
        {"robust": "spearman", "shrinkage": "linear"},
        {"pairs": "all", "likelihood": "full"},
    ],
    ids=str,
)
def test_unsupported_combinations_are_refused(options):
    with pytest.raises(ValidationError, match=f"`{next(iter(options))}` (cannot|belongs)"):
        DCC(**options)


@pytest.mark.parametrize("options", [{}, PLAIN, {"robust": "kendall"}, {"corrected": True}])
def test_degenerate_samples_are_refused(options):
    returns = simulate(100, 2)
    for sample, message in [
        (returns[:, [0, 1, 0]], "singular"),
        (np.column_stack([returns, np.full(100, 0.1)]), "asset 3 is constant"),
        (returns[:, :1], "at least 2 assets"),
        (returns[:5], "at least 10 dates"),
    ]:
        with pytest.raises(ValueError, match=message):
            DCC(**options).fit(sample)
