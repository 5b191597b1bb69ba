"""Small seeded studies that between them use every model of release 0.1.0.

A later model gets a study of its own: these must stay as they were recorded.
"""

from pathlib import Path

import numpy as np
import pandas as pd

PLUGINS = """\
import numpy as np


def process(rng, rho):
    truth = np.array([[1, rho], [rho, 1]])
    return rng.standard_normal((80, 2)) @ np.linalg.cholesky(truth).T, truth


def smooth(returns, n_train, rng, decay=0.9):
    path = [np.cov(returns[:n_train].T) * rng.uniform(1, 2)]
    for row in returns[:-1]:
        path.append(decay * path[-1] + (1 - decay) * np.outer(row, row))
    return np.array(path)


class Static:
    def fit(self, returns):
        self.matrix, self.params = np.cov(returns.T), {"level": returns.var()}
        return self

    def filter(self, returns):
        return self.matrix


def worst(estimate, truth):
    return np.abs(estimate - truth).max(axis=(1, 2))
"""

GARCH = {"type": "garch", "omega": 0.1, "alpha": 0.15, "beta": 0.75}
DCC = {"type": "dcc", "n_assets": 3, "n_obs": 400, "alpha": 0.1, "beta": 0.85}
DBEKK = {"type": "dbekk", "intercept": [[0.1, 0.03], [0.03, 0.2]], "a": 0.08, "b": 0.85}
LIVELY = DCC | {"volatility": GARCH, "innovations": {"type": "student_t", "df": 7}}
SHRINKAGE = ["linear", "analytical", "quest"]
PROJECTIONS = ["stein", "von_neumann"]
GAS = ["d-gas-cb0-ols-ta", "d-gas-cb0-ew", "d-gas-ew", "d-gas-cb0", "d-gas", "unrestricted"]


def variants(name, fixed=None, **options):
    """The default, and one variant for each value of each option."""
    base = {"type": name} | (fixed or {})
    prefix = " ".join(map(str, base.values()))
    return {prefix: base} | {
        f"{prefix} {option}={value}": base | {option: value}
        for option, values in options.items()
        for value in values
    }


def simulation(estimators, losses, dgp=LIVELY, **more):
    return {
        "seed": 7,
        "replications": 3,
        "dgp": dgp,
        "estimators": estimators,
        "losses": losses,
    } | more


def equicorrelation(**path):
    return {"type": "equicorrelation", "n_assets": 3, "n_obs": 60, "path": path}


SHORT = DCC | {"n_obs": 60}
PROCESSES = [
    equicorrelation(type="constant", value=0.3),
    equicorrelation(type="cosine", mean=0.4, amplitude=0.2, period=20),
    equicorrelation(type="step", before=0.8, after=0.1, at=30),
    equicorrelation(type="ramp", period=25),
    SHORT,
    SHORT | {"n_assets": 45, "n_obs": 90},
    SHORT | {"corrected": True, "target": {"type": "toeplitz", "rho": 0.5}},
    SHORT | {"target": {"type": "equicorrelation", "rho": 0.4}, "burn_in": 20},
    SHORT | {"target": {"type": "file", "path": "returns.csv", "kind": "returns"}},
    SHORT | {"n_assets": 2, "intercept": [[0.05, 0.02], [0.02, 0.05]]},
    SHORT | {"volatility": GARCH | {"type": "gjr", "gamma": 0.1}},
    SHORT | {"innovations": {"type": "contaminated_t", "df": 5, "fraction": 0.1, "scale": 3}},
    SHORT | {"volatility": GARCH, "outliers": {"fraction": 0.1, "size": 4}},
    DBEKK | {"n_obs": 60},
    DBEKK | {"n_obs": 60, "truth_date": "next"},
    {
        "type": "block_deco",
        "n_obs": 60,
        "sizes": [2, 1, 2],
        "loadings": [{"type": "constant", "value": 0.6}, DBEKK, SHORT | {"n_assets": 2}],
    },
]
MOMENTUM = {"type": "momentum", "lookback": 30, "skip": 2}

STUDIES = {
    "dcc": simulation(
        variants(
            "dcc",
            mean=["zero"],
            volatility=["gjr", "none", "arch"],
            likelihood=["composite"],
            pairs=["all"],
            distribution=["student_t"],
            normalization=PROJECTIONS,
            shrinkage=SHRINKAGE,
            unit_target=[True],
            corrected=[True],
            integrated=[True],
            robust=["kendall", "spearman"],
        )
        | variants(
            "dcc",
            {"pairs": "all", "mean": "zero"},
            normalization=PROJECTIONS,
            distribution=["student_t"],
        ),
        ["mae"],
    ),
    "others": simulation(
        variants("bekk", mean=["zero"], likelihood=["composite"], shrinkage=SHRINKAGE)
        | variants("ewma", decay=[0.97], mean=["zero", "expanding"], same_date=[True])
        | variants("gogarch", contrast=["logcosh", "exp"], volatility=["gjr"])
        | variants("harris_shen", mean=["zero"], volatility=["none"])
        | variants("riskmetrics2006", mean=["zero"])
        | variants("rolling", {"window": 40}, mean=["zero"])
        | variants("sample", mean=["zero"], shrinkage=SHRINKAGE, normalization=PROJECTIONS)
        | variants("vicc", mean=["zero"], pair_volatility=[["garch", "gjr"]]),
        ["mae"],
    ),
    "weights": simulation(
        variants("equal_weight")
        | variants("rls", start=["ols"], forgetting=[0.98], start_weight=["sample"])
        | variants("gas", specification=GAS, shrinkage=["linear"]),
        ["gmvp"],
        evaluation={"type": "holdout", "train": 300},
    ),
    "losses": simulation(
        {"EWMA": "ewma", "DCC": "dcc"},
        [
            "mae",
            "mse",
            "frobenius",
            "l1",
            "stein",
            "von_neumann",
            "min_variance",
            "excess_variance",
            "qlike",
            "gmvp",
        ],
        evaluation={"type": "rolling", "window": 300, "refit": 40, "expanding": True, "every": 3},
        tables={
            "losses": {"baseline": "EWMA"},
            "alpha": {"parameters": ["alpha"], "statistics": ["bias"]},
        },
    ),
    "processes": simulation(
        {"Sample": "sample"},
        ["mae", "qlike"],
        dgp="$process",
        grid={"process": {f"p{number}": each for number, each in enumerate(PROCESSES)}},
    ),
    "plugins": simulation(
        {"F": {"type": "mine.py:smooth", "decay": 0.95}, "C": "mine.py:Static"},
        ["mine.py:worst"],
        dgp={"type": "mine.py:process", "rho": 0.4},
        evaluation={"type": "holdout", "train": 50},
    ),
    "backtest": {
        "data": {"path": "returns.csv", "kind": "returns"},
        "universe": {"max_correlation": 0.99, "n_assets": 3},
        "estimators": {"Sample": "sample", "EWMA": "ewma", "RLS": "rls"},
        "evaluation": {"type": "rolling", "window": 60, "refit": 6},
        "portfolios": {
            "free": {"type": "min_variance", "rebalance": 4, "drift": True},
            "long": {"type": "min_variance", "gross_limit": 1},
            "matched": {"type": "min_variance", "gross_limit": "Sample"},
            "hedge": {"type": "hedge", "instruments": ["B"]},
            "top": {"type": "top_quintile", "signal": MOMENTUM},
            "markowitz": {"type": "markowitz", "signal": MOMENTUM},
        },
        "figures": {"factors": {"type": "decomposition"}},
    },
}
WITH_A_LAYOUT = ("losses", "backtest")
"""The studies whose variables and table columns are part of the surface."""


def write_inputs():
    Path("mine.py").write_text(PLUGINS, encoding="utf-8")
    rng = np.random.default_rng(0)
    returns = rng.standard_normal((72, 1)) * [1, 2, 3] + rng.standard_normal((72, 3)) + 0.5
    dates = pd.date_range("2000-01-31", periods=72, freq="ME", name="date")
    pd.DataFrame(returns.round(4), dates, list("ABC")).to_csv("returns.csv")
