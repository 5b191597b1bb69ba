import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.estimators import DECO
from simstudy.estimators.deco.algebra import Partition
from simstudy.estimators.deco.recursion import EquicorrelationLikelihood, Recursion
from tests.estimators.plain import assert_is_maximum, jacobian, log_likelihood, normalised

PLAIN = {"mean": "zero", "volatility": "none"}
PROCESS = {"type": "dcc", "n_assets": 5, "n_obs": 300, "alpha": 0.08, "beta": 0.85}


def averaged(r, blocks):
    result, others = np.eye(len(r)), ~np.eye(len(r), dtype=bool)
    for k in set(blocks):
        for m in set(blocks):
            if (cell := np.outer(np.equal(blocks, k), np.equal(blocks, m)) & others).any():
                result[cell] = r[cell].mean()
    return result


def plain_deco(z, target, blocks, alpha, beta, corrected=True):
    q, matrices = target, []
    for row in z:
        matrices.append(averaged(normalised(q), blocks))
        u = row * np.sqrt(q.diagonal()) if corrected else row
        q = (1 - alpha - beta) * target + alpha * np.outer(u, u) + beta * q
    return np.array(matrices)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 3), min_size=2, max_size=9), st.integers(0, 1000))
def test_the_closed_forms_are_the_plain_matrix_formulas(labels, seed):
    blocks = np.unique(labels, return_inverse=True)[1]
    draws = np.random.default_rng(seed).standard_normal((3, len(blocks), 12))
    correlations, partition = normalised(draws @ draws.mT), Partition(blocks)
    rho, z = partition.averages(correlations), draws[:, :, 0]
    matrices = np.array([averaged(r, blocks) for r in correlations])
    np.testing.assert_allclose(partition.spread(rho), matrices, atol=1e-12)
    np.testing.assert_allclose(partition.inverses(rho), np.linalg.inv(matrices), atol=1e-9)
    constant = EquicorrelationLikelihood(Recursion(partition, correlations[0], True), z)
    assert -constant.value([0, 0]) == pytest.approx(log_likelihood(z, matrices[[0, 0, 0]]))


@pytest.mark.parametrize(
    ("options", "blocks"),
    [
        ({}, [0] * 5),
        ({"blocks": [2, 3], "corrected": False}, [0, 0, 1, 1, 1]),
        ({"blocks": ["oil", "banks", "oil", "gold", "banks"]}, [0, 1, 0, 2, 1]),
    ],
)
def test_the_fit_maximises_the_plain_likelihood(options, blocks):
    z = simstudy.simulate(PROCESS | {"n_obs": 150, "alpha": 0.14}, seed=2).returns
    fit = simstudy.fit(z, "deco", **PLAIN, **options)

    def matrices(*x):
        return plain_deco(z, normalised(z.T @ z), blocks, *x, options.get("corrected", True))

    np.testing.assert_allclose(fit.correlations(), matrices(*fit.params), atol=1e-12)
    assert_is_maximum(lambda *x: log_likelihood(z, matrices(*x)), fit.params.to_numpy())


@pytest.mark.parametrize("corrected", [True, False])
def test_the_sensitivities_are_the_plain_likelihoods_derivatives(corrected):
    z, blocks = simstudy.simulate(PROCESS | {"n_obs": 30, "n_assets": 4}).returns, [0, 1, 0, 0]
    slopes, target = np.random.default_rng(0).standard_normal((4, 1, 30)), normalised(z.T @ z)

    def loss(x):
        moved, shift = z + x[2:6] * slopes[:, 0].T, x[6:].reshape(4, 4) * (1 - np.eye(4))
        matrices = plain_deco(moved, target + (shift + shift.T) / 2, blocks, *x[:2], corrected)
        return -log_likelihood(moved, matrices)

    recursion = Recursion(Partition(np.array(blocks)), target, corrected)
    found = EquicorrelationLikelihood(recursion, z).sensitivities(
        slopes, {"alpha": 0.1, "beta": 0.8}
    )
    ours = np.r_[found.scores.sum(axis=1), found.by_first_stage.ravel(), found.by_target.ravel()]
    expected = jacobian(loss, np.r_[0.1, 0.8, np.zeros(20)], 1e-6)
    np.testing.assert_allclose(ours, expected, rtol=1e-5, atol=1e-6)


def test_with_a_block_for_each_asset_it_is_dcc_with_its_errors_and_forecasts():
    garch = {"volatility": {"type": "garch", "alpha": 0.1, "beta": 0.85}, "n_assets": 3}
    returns = simstudy.simulate(PROCESS | garch | {"n_obs": 800}).returns
    deco = simstudy.fit(returns, "deco", blocks=[1, 1, 1], corrected=False)
    dcc = simstudy.fit(returns, unit_target=True)
    np.testing.assert_allclose(deco.params, dcc.params, atol=1e-4)
    np.testing.assert_allclose(deco.std_errors, dcc.std_errors, rtol=2e-3)
    np.testing.assert_allclose(deco.forecast(9), dcc.forecast(9), rtol=1e-3)
    np.testing.assert_allclose(deco.weights(), dcc.weights(), atol=1e-3)


def test_it_recovers_its_own_process():
    rng, q = np.random.default_rng(0), (target := 0.4 + 0.6 * np.eye(6))
    z, common = rng.standard_normal((20_000, 6)), np.full((6, 6), 1 / 6)
    for row in z:
        rho = (normalised(q).sum() - 6) / 30
        row[:] = np.sqrt(1 - rho) * (row - common @ row) + np.sqrt(1 + 5 * rho) * common @ row
        u = row * np.sqrt(q.diagonal())
        q = 0.04 * target + 0.06 * np.outer(u, u) + 0.9 * q
    np.testing.assert_allclose(simstudy.fit(z, "deco", **PLAIN).params, [0.06, 0.9], atol=0.012)


def test_it_takes_more_assets_than_dates():
    returns = simstudy.simulate(PROCESS | {"n_assets": 80, "n_obs": 50, "alpha": 0.02}).returns
    assert np.linalg.eigvalsh(simstudy.fit(returns, "deco").forecast()).min() > 0.05


def test_blocks_that_miss_an_asset_are_refused():
    with pytest.raises(ValueError, match="hold 6 assets, and the sample has 4"):
        DECO(blocks=[1, 1, 2, 2]).check_shape(100, 4)
