"""Small seeded studies and fits that between them use all that is new in release 0.2.0.

These must stay as they were recorded.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import simstudy
from tests.release import records, studies_0_1_0
from tests.release.studies_0_1_0 import DBEKK, DCC, GARCH, LIVELY, SHORT, simulation, variants

FILES = {
    "pieces.py": """\
from pathlib import Path

import numpy as np

from simstudy import core, dgps, estimators


def target(residuals, weight=0.5):
    sample = residuals.T @ residuals / len(residuals)
    return weight * sample + (1 - weight) * np.diag(np.diag(sample))


def normalize(q):
    scales = np.sqrt(np.einsum("tii->ti", q))
    return q / scales[:, :, None] / scales[:, None, :]


def variances(series, n_train):
    path = [np.mean(series[:n_train] ** 2)]
    for value in series[:-1]:
        path.append(0.9 * path[-1] + 0.1 * value**2)
    return path


def fading(returns, horizon=1):
    return np.cov(returns.T) + np.eye(returns.shape[1]) / horizon


def from_a_file(returns):
    return target(returns, float((Path(__file__).parent / "weight.txt").read_text()))


def positive_mean(returns):
    return float(np.mean(returns[:, 0] > 0))


class Level:
    def fit(self, returns):
        self.matrix = np.cov(returns.T)
        self.params, self.std_errors = {"level": returns.var()}, {"level": returns.std() / 9}
        return self

    def filter(self, returns):
        return self.matrix


class Quick(estimators.Ewma):
    decay: float = 0.9


class Calm(dgps.Dcc):
    alpha: float = 0.02


class Largest(core.Loss):
    def score(self, estimate, outcome):
        return np.abs(estimate.correlations - outcome.truth.correlations).max(axis=(1, 2))
""",
    "weight.txt": "0.7\n",
    "helper.R": "weight <- 0.8\n",
    "mine.R": """\
source("helper.R")
shrunk <- function(returns) weight * cov(returns) + (1 - weight) * diag(diag(cov(returns)))
""",
    "moment.m": """\
function h = moment(returns, scale)
  h = scale * returns' * returns / size(returns, 1);
end
""",
}

BACKCAST = {"type": "garch", "start": "backcast"}
STEP = {"type": "pieces.py:target", "weight": 0.8}
HOLDOUT = {"type": "holdout", "train": 370}
FORECASTERS = {
    name: name
    for name in ("dcc", "ccc", "deco", "bekk", "gogarch", "harris_shen", "riskmetrics2006", "vicc")
} | {
    "gjr": {"type": "dcc", "volatility": "gjr"},
    "arch": {"type": "dcc", "volatility": "arch"},
    "diagonal": {"type": "bekk", "form": "diagonal"},
    "ewma": "ewma",
    "mean": {"type": "average", "of": ["dcc", "ewma"]},
    "fading": "pieces.py:fading",
}
PROCESSES = [
    SHORT | {"alpha": 0.03, "gamma": 0.08},
    SHORT | {"break_at": 30, "target_after": {"type": "equicorrelation", "rho": 0.7}},
    SHORT | {"innovations": {"type": "independent_t", "df": 5}},
    {"type": "pieces.py:Calm", "n_assets": 3, "n_obs": 60, "beta": 0.9, "volatility": GARCH},
    DBEKK | {"n_obs": 60, "burn_in": 10},
]
RISK = ["value_at_risk", "expected_shortfall", "hit_rate", "kupiec", "christoffersen", "fz_loss"]

STUDIES = {
    "models": simulation(
        variants(
            "dcc",
            asymmetric=[True, "centered"],
            factors=[1],
            robust=["bip"],
            shrinkage=["qis"],
            start=["backcast"],
            volatility=["bip", BACKCAST, {"type": "bip", "quantile": 0.99}],
        )
        | variants("ccc", mean=["zero"], volatility=["gjr", "none"], shrinkage=["linear"])
        | variants("deco", blocks=[[1, 2], ["a", "b", "a"]], corrected=[False], mean=["zero"])
        | variants("bekk", {"form": "diagonal"})
        | variants("harris_shen", repair=["eigenvalues", "regularize"])
        | variants("vicc", floor=[0.5])
        | {"mean": {"type": "average", "of": ["dcc", "ewma"], "weights": [0.7, 0.3]}},
        ["mae"],
    ),
    "weights": simulation(
        variants("gas", {"specification": "d-gas-cb0-ew"}, bounded=[False])
        | variants("rls", shrinkage=["qis"])
        | {"sample": "sample"},
        ["gmvp", "mae"],
        evaluation=HOLDOUT,
        unsuited_losses="skip",
    ),
    "horizon": simulation(FORECASTERS, ["mae"], evaluation=HOLDOUT | {"horizon": 5}),
    "cumulative": simulation(
        {name: FORECASTERS[name] for name in ("dcc", "bekk", "mean", "fading")},
        ["qlike"],
        evaluation=HOLDOUT | {"horizon": 3, "cumulative": True},
    ),
    "processes": simulation(
        {"Sample": "sample"},
        ["mae", "qlike"],
        dgp="$process",
        grid={"process": {f"p{number}": each for number, each in enumerate(PROCESSES)}},
    ),
    "plugins": simulation(
        {
            "target": {"type": "dcc", "shrinkage": STEP},
            "normalize": {"type": "dcc", "normalization": "pieces.py:normalize"},
            "variances": {"type": "ccc", "volatility": "pieces.py:variances"},
            "file": {"type": "pieces.py:from_a_file", "depends_on": ["weight.txt"]},
            "subclass": "pieces.py:Quick",
        },
        ["pieces.py:Largest"],
    ),
    "r": simulation({"R": "mine.R:shrunk"}, ["mae"], dgp=SHORT),
    "octave": simulation({"Octave": {"type": "moment.m", "scale": 2}}, ["qlike"], dgp=SHORT),
    "inference": simulation(
        {"DCC": "dcc", "CCC": "ccc", "BEKK": "bekk", "Level": "pieces.py:Level"},
        ["mae"],
        dgp=DCC | {"n_assets": 2, "alpha": "$a", "volatility": GARCH},
        grid={"a": [0.05, 0.1]},
        tests={
            "ES": "engle_sheppard",
            "Paper": {"type": "engle_sheppard", "intercept": True, "lags": 2},
            "Mine": "pieces.py:positive_mean",
        },
        display={"DCC": {"text": "Engle", "tex": r"\textsc{dcc}"}},
        bootstrap={"draws": 200, "confidence_set": "paper"},
        tables={
            "errors": {
                "parameters": ["alpha", "volatility.beta[1]"],
                "statistics": ["coverage", "model_se"],
                "level": 0.9,
            },
            "power": {"statistics": ["rejection"]},
            "pairs": {"type": "pairwise"},
            "board": {"type": "leaderboard"},
        },
        figures={"dates": {"type": "loss_by_date", "formats": ["svg"], "where": {"a": 0.1}}},
    ),
    "backtest": {
        "data": {"path": "returns.csv", "kind": "returns", "encoding": "utf-8"},
        "universe": {"drop_flat": True},
        "estimators": {"Sample": "sample", "EWMA": "ewma"},
        "losses": ["qlike"],
        "evaluation": {"type": "rolling", "window": 60, "refit": 6},
        "portfolios": {
            "costly": {"type": "min_variance", "rebalance": 3, "drift": True, "cost": 20},
            "equal": "fixed",
            "mix": {"type": "fixed", "holdings": {"A": 0.6, "B": 0.4}},
        },
        "tables": {"risk": {"measures": RISK, "tail_df": 6}, "data": {"type": "returns"}},
    },
}
WITH_A_LAYOUT = ("inference", "backtest")
"""The studies whose variables and table columns are part of the surface. Their folders are kept."""
PROGRAMS = {"r": "Rscript", "octave": "octave-cli"}

FITTED = {
    "dcc": {"type": "dcc", "volatility": "gjr", "distribution": "student_t"},
    "composite": {"type": "dcc", "likelihood": "composite"},
    "ccc": "ccc",
    "bekk": "bekk",
    "sample": "sample",
}


def write_inputs():
    studies_0_1_0.write_inputs()
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


def fit_numbers():
    """What each member of a fit gives, for the estimators that have them all."""
    sample, dates = simstudy.simulate(LIVELY, seed=3), pd.bdate_range("2020-01-01", periods=400)
    returns, last = pd.DataFrame(sample.returns + 0.1, dates, list("ABC")), dates[-1]
    found = {"sample: truth": [sample.covariances(399), sample.correlations(399)]}
    for label, estimator in FITTED.items():
        with warnings.catch_warnings(action="ignore"):
            fit = simstudy.fit(returns[:380], estimator)
            later = fit.filter(returns[380:])
            members = {
                "params": fit.params,
                "std_errors": fit.std_errors,
                "conf_int": fit.conf_int(0.9)[:2],
                "log_likelihood": [fit.log_likelihood, later.log_likelihood],
                "residuals": later.residuals[-2:],
                "paths": [later.covariances(last), later.correlations(last)],
                "weights": later.weights(last),
                "forecast": [fit.forecast(4)[-1], fit.forecast(4, cumulative=True)[-1]],
                "to_dgp": simstudy.simulate(fit.to_dgp(5)).covariances(0),
            }
        found |= {f"{label}: {name}": values for name, values in members.items()}
    return {name: records.rounded(np.array(values, float)) for name, values in found.items()}
