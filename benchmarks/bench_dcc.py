"""Two-step DCC against `multigarch`, the fastest peer, and against an eigendecomposition."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import multigarch
import numpy as np

from benchmarks.bench_garch import garch_log_likelihoods, with_garch
from benchmarks.measure import Result, race
from simstudy.core import Array
from simstudy.estimators import DCC

# (assets, likelihood, samples, the least speed-up)
CASES = [(2, "full", 20, 12), (10, "full", 8, 15), (50, "full", 3, 8), (500, "composite", 1, 12)]


def _simulate(n_obs: int, n_assets: int, seed: int) -> Array:
    """GARCH(0.05, 0.05, 0.9) with an equicorrelation of 0.5 ± 0.3 on a cosine."""
    draws = np.random.default_rng(seed).standard_normal((n_obs, n_assets + 1))
    rho = 0.5 + 0.3 * np.cos(2.0 * np.pi * np.arange(1, n_obs + 1)[:, None] / 200)
    shocks = np.sqrt(rho) * draws[:, :1] + np.sqrt(1.0 - rho) * draws[:, 1:]
    return with_garch(shocks, *np.array([0.05, 0.05, 0.9]))


def _second_step(shocks: Array, target: Array, alpha: float, beta: float) -> float:
    """The log-likelihood by a plain recursion."""
    q, total = target, 0.0
    for z in shocks:
        r = q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))
        total -= 0.5 * (np.linalg.slogdet(r)[1] + z @ np.linalg.solve(r, z))
        q = (1.0 - alpha - beta) * target + alpha * np.outer(z, z) + beta * q
    return total


def _gains(returns: Array, likelihood: str, fit: Any, peer: Any) -> tuple[float, float]:
    """Our log-likelihood less the peer's: of all the GARCH fits, and of the second step on ours."""
    margins = [(0.0, each.omega, *each.alpha, *each.beta) for each in peer.garch_models]
    own = np.column_stack([fit.first_stage.mean, *fit.first_stage.params.values()])
    first = garch_log_likelihoods(returns, own) - garch_log_likelihoods(returns, np.array(margins))
    shocks, assets, second = fit.first_stage.filter(returns)[0], range(returns.shape[1]), 0.0
    for subset in map(list, [assets] if likelihood == "full" else pairwise(assets)):
        data = shocks[:, subset], fit.second_step.levels.target[np.ix_(subset, subset)]
        second += _second_step(*data, **fit.params) - _second_step(*data, peer.a, peer.b)
    return first.sum(), second


def _against_peer(n_assets: int, likelihood: str, n_samples: int, at_least: float) -> Result:
    samples = [_simulate(1000, n_assets, seed) for seed in range(n_samples)]
    model = DCC(likelihood=likelihood, mean="zero", unit_target=True)  # the peer's mean and target
    options = {"method": "full" if likelihood == "full" else "cl", "n_jobs": 1, "low_memory": True}
    fits, peers = {}, {}

    def run_ours() -> None:
        for i, returns in enumerate(samples):
            fits[i] = model.fit(returns)
            fits[i].filter(returns).at(999)  # the peer's fit includes the last date's matrix

    def run_theirs() -> None:
        for i, returns in enumerate(samples):
            peers[i] = multigarch.DCC(**options).fit(returns)

    ours, theirs = race(run_ours, run_theirs, rounds=2 if n_assets > 10 else 5)
    gains = np.min(
        [_gains(x, likelihood, fits[i], peers[i]) for i, x in enumerate(samples)], axis=0
    )
    detail = (
        f"{1e3 * ours / n_samples:.2f} ms against {1e3 * theirs / n_samples:.1f} ms; least gain in "
        f"log-likelihood {gains[0]:.1e} in the first step and {gains[1]:.1e} in the second"
    )
    name = f"Two-step DCC against multigarch, N = {n_assets}, {likelihood}"
    return Result(name, theirs / ours, "×", detail, at_least=at_least)


def measure() -> Iterator[Result]:
    for case in CASES:
        yield _against_peer(*case)
    returns = _simulate(1250, 1000, seed=0)
    covariance = np.cov(returns.T)
    fit, eigh = race(lambda: DCC().fit(returns), lambda: np.linalg.eigh(covariance), rounds=2)
    name = "DCC fit in eigendecompositions, N = 1000, T = 1250"
    yield Result(name, fit / eigh, "", f"{fit:.2f} s against {eigh:.2f} s", at_most=6)
