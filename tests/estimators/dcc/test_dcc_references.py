"""DCC against numbers computed elsewhere."""

import json

import numpy as np
import pytest

from simstudy.estimators.dcc import DCC
from simstudy.estimators.dcc.fit import DCCStep
from simstudy.estimators.dcc.recursions import Levels
from simstudy.modelling.search import Optimum

CASES = {"normal": "dcc_norm", "student_t": "dcc_t"}


@pytest.fixture(scope="module")
def rmgarch(outside_data):
    return json.loads((outside_data / "rmgarch" / "fits.json").read_text())


@pytest.mark.outside_data
def test_the_first_stage_is_that_of_rmgarch_or_more_likely(rmgarch, outside_data):
    returns = np.loadtxt(outside_data / "rmgarch" / "dji30ret_5.csv", delimiter=",", skiprows=1)
    shocks, variances = DCC().fit(returns).first_stage.filter(returns)
    sigma, residuals = (np.array(rmgarch["dcc_norm"][name]) for name in ("sigma", "resid"))
    ours = -0.5 * np.sum(np.log(variances[:-1]) + shocks**2, axis=0)
    theirs = -0.5 * np.sum(np.log(sigma**2) + (residuals / sigma) ** 2, axis=0)
    assert (ours >= theirs - 1e-6).all()
    # rmgarch holds the first series to α + β ≤ 0.999, and misses the third's short memory.
    assert ours[2] > theirs[2] + 20
    np.testing.assert_allclose(np.sqrt(variances[:-1, 0]), sigma[:, 0], rtol=5e-3)
    np.testing.assert_allclose(np.sqrt(variances[:-1, [1, 3, 4]]), sigma[:, [1, 3, 4]], rtol=1e-4)


@pytest.mark.outside_data
@pytest.mark.parametrize("distribution", CASES)
def test_the_second_step_agrees_with_rmgarch_on_its_residuals(rmgarch, distribution):
    stored = rmgarch[CASES[distribution]]
    shocks = np.divide(stored["resid"], stored["sigma"])
    fit = DCC(volatility="none", mean="zero", distribution=distribution).fit(shocks)
    # rmgarch demeans its target and starts Q elsewhere, which explains what is left.
    log_likelihood = fit.second_step.optimum.log_likelihood - np.log(stored["sigma"]).sum()
    assert log_likelihood == pytest.approx(stored["loglik"], abs=0.1)
    assert list(fit.params.values()) == pytest.approx(list(stored["stage2"].values()), rel=2e-3)


@pytest.mark.outside_data
@pytest.mark.parametrize("distribution", CASES)
def test_the_path_is_that_of_rmgarch_at_its_parameters(rmgarch, distribution):
    stored = rmgarch[CASES[distribution]]
    shocks = np.divide(stored["resid"], stored["sigma"])
    model = DCC(volatility="none", mean="zero")
    theirs = {"alpha": stored["stage2"]["dcca1"], "beta": stored["stage2"]["dccb1"]}
    levels = Levels(np.array(stored["Qbar"]))
    step = DCCStep(model._recursion("zero", shocks.shape[1]), levels, Optimum(theirs, 0.0, True))
    last, forecast = step.path(shocks, None).at([999, 1000]).correlations
    np.testing.assert_allclose(last, stored["Rlast"], atol=1e-10)
    np.testing.assert_allclose(forecast, stored["R1_forecast"], atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean", "normalization", "reference", "reference_error"),
    [
        (0.4, "rescale", (0.4715, 3.004), (0.0013, 0.013)),
        (0.4, "stein", (0.4658, 2.956), (0.0007, 0.008)),
        (0.8, "rescale", (0.3716, 2.317), (0.0019, 0.014)),
        (0.8, "stein", (0.3488, 2.099), (0.0004, 0.003)),
    ],
)
def test_pro_dcc_losses_match_an_independent_implementation(
    mean, normalization, reference, reference_error
):
    n_assets, n_obs, replications = 50, 1000, 40
    rng = np.random.default_rng(0)
    rho = mean + 0.1 * np.cos(2 * np.pi * np.arange(1, n_obs + 1)[:, None] / 200)
    model = DCC(volatility="none", mean="zero", likelihood="composite", normalization=normalization)
    losses = []
    for _ in range(replications):
        returns = np.sqrt(1 - rho) * rng.standard_normal((n_obs, n_assets))
        returns += np.sqrt(rho) * rng.standard_normal((n_obs, 1))
        dates = np.arange(rng.integers(10), n_obs, 10)
        errors = model.fit(returns).filter(returns).at(dates).correlations - rho[dates, :, None]
        errors *= 1 - np.eye(n_assets)
        frobenius = np.sqrt(np.sum(errors**2, axis=(1, 2)) / n_assets)
        losses.append([frobenius.mean(), np.abs(errors).sum(axis=(1, 2)).mean() / n_assets])
    error = np.hypot(np.std(losses, axis=0, ddof=1) / np.sqrt(replications), reference_error)
    assert (np.abs(np.mean(losses, axis=0) - reference) < 4 * error).all()
