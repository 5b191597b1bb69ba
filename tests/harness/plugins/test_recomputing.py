from pathlib import Path

import pytest

import simstudy
from tests.support import assert_identical, small, write

RIDGE = """
import numpy as np

def ridge(returns):
    return np.cov(returns.T) + np.loadtxt("ridge.txt") * np.eye(returns.shape[1])
"""


@pytest.fixture
def scenario(run):
    Path("mine.py").write_text(RIDGE)
    Path("ridge.txt").write_text("0.1")
    return lambda **own: small(
        estimators={"Mine": {"type": "mine.py:ridge", **own}, "EWMA": "ewma"}
    )


def test_depends_on_makes_a_file_part_of_the_key(run, scenario, computed):
    study = scenario(depends_on=["ridge.txt"])
    before = run(study)
    computed.clear()
    run(study)
    assert not computed
    Path("ridge.txt").write_text("0.2")
    changed = (run(study)["loss"] != before["loss"]).all(["rho", "metric", "replication"])
    assert changed.values.tolist() == [True, False]
    assert {name for name, _ in computed} == {"mine.py:ridge"}
    with pytest.raises(simstudy.InputError, match=r"depends_on: there is no file .*absent"):
        run(scenario(depends_on=["absent"]))


def test_recompute_replaces_one_estimators_results_for_good(
    run, cli, scenario, computed, monkeypatch
):
    from_the_environment = RIDGE.replace('np.loadtxt("ridge.txt")', 'float(os.environ["RIDGE"])')
    Path("mine.py").write_text("import os" + from_the_environment)
    monkeypatch.setenv("RIDGE", "0.1")
    write("s.yaml", scenario())
    before = run("s.yaml")
    monkeypatch.setenv("RIDGE", "0.2")
    assert_identical(run("s.yaml"), before)
    computed.clear()
    assert cli("run", "s.yaml", "-o", "out", "--recompute", "Mine").code == 0
    assert {name for name, _ in computed} == {"mine.py:ridge"}
    fresh = run("s.yaml", "fresh")
    computed.clear()
    assert_identical(run("s.yaml"), fresh)
    assert_identical(run("out"), fresh)
    assert not computed
    assert_identical(run("s.yaml", replications=8), run("s.yaml", "fresh", replications=8))


def test_recompute_replaces_a_good_result_with_a_failure_too(run, scenario):
    run(scenario())
    Path("ridge.txt").write_text("not a number")
    assert (run(scenario(), recompute="Mine")["status"].sel(estimator="Mine") == 2).all()


def test_recompute_names_a_mistake(run, scenario):
    with pytest.raises(simstudy.InputError, match="Did you mean 'Mine'"):
        run(scenario(), recompute="mine")
    with pytest.raises(simstudy.InputError, match="submit --recompute"):
        run(scenario(), recompute="Mine", shard="0/2")


def test_a_kernel_in_a_plug_in_is_compiled_and_follows_its_edits(run):
    text = "import numpy as np\nfrom simstudy.core import kernel\n@kernel\ndef load():\n"
    text += "    return RIDGE\ndef f(r):\n    return np.cov(r.T) + load() * np.eye(3)\n"
    losses = []
    for ridge in ("0.1", "0.2"):
        Path("fast.py").write_text(text.replace("RIDGE", ridge))
        losses.append(run(small(estimators={"Mine": "fast.py:f"}), check=False)["loss"])
    assert (losses[0] != losses[1]).all()
    assert losses[1].notnull().all()
