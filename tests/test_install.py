"""The package as users get it, in an environment that holds nothing else."""

import os
import shutil
import subprocess
import sys
import venv
from importlib import import_module

import pytest
import xarray as xr

from tests.support import ROOT, assert_identical

pytestmark = pytest.mark.install

SMALL = ["--replications", "2", "--set", "grid={n: [50], rho: [0.6]}"]
OWN_ESTIMATORS = (
    "import numpy as np\nfrom dgps import RIDGE\ndef f(r):\n    return np.cov(r.T) + RIDGE\n"
)


def call(*words, **options):
    return subprocess.run([str(word) for word in words], check=True, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_main_study_from_anywhere(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    venv.create(tmp_path / "env", with_pip=True)
    python = tmp_path / "env" / "bin" / "python"
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT)
        requirement = next(tmp_path.glob("simstudy-*.whl"))
    call(python, "-m", "pip", "install", "-q", "--no-compile", requirement)

    empty, busy = tmp_path / "empty", tmp_path / "busy"
    empty.mkdir()
    busy.mkdir()
    (busy / "estimators.py").write_text(OWN_ESTIMATORS)
    (busy / "dgps.py").write_text("RIDGE = 0.1\n")
    call(python.with_name("simstudy"), "run", "prodcc", *SMALL, cwd=empty)
    own = ["--set", "estimators.Mine=estimators.py:f"]
    call(python, "-m", "simstudy", "run", "scenarios/prodcc.yaml", *SMALL, *own, cwd=busy)
    first, second = (xr.load_dataset(each / "outputs/prodcc/results.nc") for each in (empty, busy))
    assert second["loss"].notnull().all()
    assert_identical(first, second.sel(estimator=["DCC", "Pro-DCC"]))
    for words in (["report", "outputs/prodcc"], ["new"], ["check", "study.yaml"]):
        call(python, "-m", "simstudy", *words, cwd=empty)

    if source == "wheel":
        _check_types(busy, python)
        served = {file.name for file in (tmp_path / "env").rglob("plugins/foreign/*")}
        assert {"serve.R", "simstudy_serve.m"} <= served
    if source == "wheel" and shutil.which("unshare") and os.geteuid() == 0:
        _run_with_nothing_writable_but_the_output(tmp_path, python)
        assert_identical(xr.load_dataset(tmp_path / "empty/out/results.nc"), first)


def _check_types(folder, python):
    """mypy finds each public name in the installed package, and knows what it is."""
    modules = ["simstudy", "simstudy.core", "simstudy.dgps", "simstudy.estimators"]
    names = [f"{module}.{name}" for module in modules for name in import_module(module).__all__]
    lines = [f"import {', '.join(modules)}", *(f"reveal_type({name})" for name in names)]
    (folder / "uses.py").write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", "--python-executable", python, "uses.py"]
    revealed = call(*mypy, cwd=folder, capture_output=True, text=True).stdout
    assert revealed.count("Revealed type") == len(names)
    assert 'Revealed type is "Any"' not in revealed


def _run_with_nothing_writable_but_the_output(folder, python):
    """Root ignores permissions, so the install and the home are mounted read-only, privately."""
    if subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
        pytest.skip("mount namespaces are not available")
    (folder / "home").mkdir()
    script = 'for d in "$1/env" "$1/home"; do mount --bind -o ro "$d" "$d"; done; shift; exec "$@"'
    run = [python, "-m", "simstudy", "run", "prodcc", *SMALL, "--output", "out"]
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder / "home")}
    # These choose the kernels of the linear algebra, and so the last bits.
    environment |= {name: value for name, value in os.environ.items() if "OPENBLAS" in name}
    call(
        "unshare",
        "--mount",
        "sh",
        "-ec",
        script,
        "sh",
        folder,
        *run,
        cwd=folder / "empty",
        env=environment,
    )
