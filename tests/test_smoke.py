"""A user's path through every dependency, in real processes. See .ci/smoke."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simstudy
from tests.release import records
from tests.release import studies_0_1_0 as studies
from tests.support import ROOT, backtest, market, shell, small, write

pytestmark = pytest.mark.smoke

IMPORTS_BESIDE_A_THREAD_LIMIT = """
import importlib, threading
from threadpoolctl import threadpool_limits

names = ["clarabel", "scipy.optimize", "pyarrow.parquet", "netCDF4"]
importing = threading.Thread(target=lambda: list(map(importlib.import_module, names)))
importing.start()
while importing.is_alive():
    threadpool_limits(1)
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def succeeds(*words):
    done = shell(*words)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    return done.stdout


def test_the_models_give_the_releases_losses():
    for name, labels in {
        "dcc": ["dcc", "dcc volatility=arch", "dcc shrinkage=quest", "dcc normalization=stein"],
        "others": ["vicc", "gogarch"],
    }.items():
        scenario = studies.STUDIES[name]
        chosen = {label: scenario["estimators"][label] for label in labels}
        found = records.numbers(simstudy.run(scenario | {"estimators": chosen}, name, jobs=1))
        recorded = json.loads((ROOT / f"tests/fixtures/release_0_1_0/{name}.json").read_text())
        for key in (f"{label}: loss" for label in labels):
            np.testing.assert_allclose(found[key], recorded["numbers"][key], rtol=5e-3)


def test_the_commands_of_a_first_study():
    assert "submit" in succeeds("--help")
    assert "--shards" in succeeds("submit", "--help")
    succeeds("new")
    assert "Mine" in succeeds("run", "study.yaml", "--replications", 12, "--jobs", 1)
    assert "#SBATCH --time=1:00:00" in succeeds("submit", "study.yaml", "--dry-run")
    assert "Mine" in succeeds("table", "outputs/study/results.nc", "--format", "latex")
    assert "Left out" not in Path(succeeds("report", "outputs/study").strip()).read_text("utf-8")
    assert shell("run", "study.yaml", "--set", "dgp.n_ob=5").returncode == 2


def test_a_model_class_compiles_and_gives_dccs_estimates(recwarn):
    succeeds("new", "model")
    process = {"type": "dcc", "n_assets": 3, "n_obs": 600, "alpha": 0.05, "beta": 0.9}
    exec(Path("mine.py").read_text("utf-8"), notebook := {"__name__": "__main__"})
    returns = simstudy.simulate(process).returns
    ours = simstudy.fit(returns, notebook["MyModel"], limit=99)
    np.testing.assert_allclose(ours.params[:2], simstudy.fit(returns).params[:2], atol=1e-4)
    assert np.isfinite(simstudy.simulate(ours.to_dgp(50)).returns).all()
    assert not [each for each in recwarn if "runs as Python" in str(each.message)]


def test_a_backtest_from_each_kind_of_file():
    frame = market()
    frame.to_parquet("returns.parquet")
    frame.to_excel("returns.xlsx")
    scenario = backtest(frame, portfolios={"long": {"type": "min_variance", "gross_limit": 1}})
    results = simstudy.run(scenario, "out")
    assert (results["status"] == 0).all()
    assert results["weight"].min() >= 0
    for path in ("returns.parquet", "returns.xlsx"):
        assert simstudy.run(scenario, "out", overrides={"data.path": path}).equals(results)
    assert "spa is" in succeeds("table", "out", "--statistic", "spa")
    assert "Left out" not in Path(succeeds("report", "out").strip()).read_text("utf-8")


def test_limiting_threads_does_not_deadlock_with_an_import():
    done = subprocess.run([sys.executable, "-c", IMPORTS_BESIDE_A_THREAD_LIMIT], timeout=120)
    assert done.returncode == 0


def test_a_dask_cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        results = simstudy.run(write("s.yaml", small()), scheduler=cluster.scheduler_address)
    assert (results["status"] == 0).all()
