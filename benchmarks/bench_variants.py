"""cDCC, DECO and BIP-cDCC against release 0.2.0, on samples of each process in the arena.

Each side runs in a process of its own, and they take turns. A turn fits both stages to the training
dates of every sample, and forecasts the dates that the arena scores.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import yaml

import simstudy
from benchmarks.measure import Result
from benchmarks.releases import unpack_release

_RELEASE = "d3801f2"
_ROOT = Path(__file__).parents[1]
_VARIANTS = "cDCC", "DECO", "Block DECO", "BIP-cDCC"
_SAMPLES = 3  # of each process
_ROUNDS = 5

_CONTENDER = """
import json, sys, time
import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits
from simstudy.estimators import DCC, DECO

samples, train, every = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
dates = np.arange(train, samples.shape[1], every)
threadpool_limits(1)
for line in sys.stdin:
    options = json.loads(line)
    model, estimates = {"dcc": DCC, "deco": DECO}[options["type"]](**options), []
    started = time.process_time()
    for returns in samples:
        fit = model.fit(returns[:train])
        fit.filter(returns).at(dates).covariances
        estimates.append([fit.params["alpha"], fit.params["beta"]])
    print(json.dumps([(time.process_time() - started) / len(samples), estimates]), flush=True)
"""


def measure() -> Iterator[Result]:
    arena = yaml.safe_load((_ROOT / "scenarios" / "arena.yaml").read_bytes())
    processes, holdout = arena["grid"]["process"].values(), arena["evaluation"]
    samples = [simstudy.simulate(p, seed=k).returns for p in processes for k in range(_SAMPLES)]
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        np.save(scratch / "samples.npy", samples)
        arguments = scratch / "samples.npy", holdout["train"], holdout["every"]
        contenders = [
            stack.enter_context(_start(arguments, environment))
            for environment in ({}, unpack_release(_RELEASE, scratch / "release"))
        ]
        for name in _VARIANTS:
            options = arena["estimators"][name]
            yield _race(
                name, {"type": options} if isinstance(options, str) else options, contenders
            )


def _start(arguments: tuple[object, ...], environment: dict[str, str]) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, "-c", _CONTENDER, *map(str, arguments)], subprocess.PIPE
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | environment
    )


def _race(name: str, options: dict[str, object], contenders: list[subprocess.Popen[str]]) -> Result:
    rounds = [[_turn(each, options) for each in contenders] for _ in range(1 + _ROUNDS)]
    timed = zip(*rounds[1:], strict=True)  # the first round compiles
    ours, before = (min(seconds for seconds, _ in turns) for turns in timed)
    gap = np.abs(np.subtract(*(estimates for _, estimates in rounds[-1]))).max()
    detail = f"{ours * 1e3:.1f} ms against {before * 1e3:.1f} ms; α and β differ by up to {gap:.0e}"
    return Result(f"{name} against release 0.2.0", before / ours, "×", detail, at_least=2)


def _turn(
    contender: subprocess.Popen[str], options: dict[str, object]
) -> tuple[float, list[list[float]]]:
    """The processor time for one sample, and the estimates on each."""
    assert contender.stdin and contender.stdout
    print(json.dumps(options), file=contender.stdin, flush=True)
    seconds, estimates = json.loads(contender.stdout.readline())
    return seconds, estimates
