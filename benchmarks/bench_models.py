"""A user's six-line DCC against a script of the same recursion, `multigarch` and our kernels."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import multigarch
import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

import simstudy
from benchmarks.measure import Result, race
from simstudy.core import Array
from simstudy.estimators import DCC

MODEL = """\
import numpy as np
import simstudy


class MyDCC(simstudy.CorrelationModel):
    alpha = simstudy.Parameter(0.03, low=0)
    beta = simstudy.Parameter(0.93, low=0)

    def persistence(self):
        return self.alpha + self.beta

    def update(self, q, z):
        news = self.alpha * np.outer(z, z)
        return (1 - self.alpha - self.beta) * self.target + news + self.beta * q
"""
_PROCESS = {"type": "dcc", "n_obs": 1000, "alpha": 0.04, "beta": 0.93}
_PROCESS |= {"volatility": {"type": "garch", "alpha": 0.06, "beta": 0.9}}
_OPTIONS = {"mean": "zero"}


def _search(objective, start):
    """The last two parameters are α and β."""
    limit = {"type": "ineq", "fun": lambda x: 1 - 1e-6 - x[-2] - x[-1]}
    bounds = [(1e-8, None)] * (len(start) - 2) + [(0, 1)] * 2
    return minimize(objective, start, method="SLSQP", bounds=bounds, constraints=limit).x


def _standardised(series: Array) -> Array:
    def variances(x):
        news, first = x[0] + x[1] * series[:-1] ** 2, np.mean(series**2)
        return lfilter([1], [1, -x[2]], np.append(first, news))

    def objective(x):
        return 0.5 * np.sum(np.log(h := variances(x)) + series**2 / h)

    return series / np.sqrt(variances(_search(objective, [0.05 * series.var(), 0.05, 0.9])))


def script(returns: Array) -> Array:
    """α and β as a user's own program finds them: a loop over dates, and one start."""
    shocks = np.column_stack([_standardised(series) for series in returns.T])
    target = shocks.T @ shocks / len(shocks)

    def objective(x):
        q, total = target, 0.0
        for z in shocks:
            scales = np.sqrt(np.diag(q))
            r = q / np.outer(scales, scales)
            sign, log_det = np.linalg.slogdet(r)
            if not sign > 0:
                return 1e10
            total += 0.5 * (log_det + z @ np.linalg.solve(r, z))
            q = (1 - x[0] - x[1]) * target + x[0] * np.outer(z, z) + x[1] * q
        return total

    return _search(objective, [0.03, 0.93])


def _fits(model: str, n_assets: int) -> Iterator[Result]:
    samples = [simstudy.simulate(_PROCESS | {"n_assets": n_assets}, 0, k).returns for k in range(4)]
    ours, found = simstudy.fit(samples[0], model, **_OPTIONS).estimator, {}
    peer = {"n_jobs": 1, "low_memory": True}
    times = race(
        lambda: found.update(ours=[list(ours.fit(each).params.values()) for each in samples]),
        lambda: found.update(script=[script(each) for each in samples]),
        lambda: [multigarch.DCC(**peer).fit(each) for each in samples],
        lambda: [DCC(**_OPTIONS).fit(each) for each in samples],
    )
    mine, plain, theirs, kernels = (1e3 * each / len(samples) for each in times)
    gap, name = np.abs(np.subtract(*found.values())).max(), f"A user's DCC, N = {n_assets}, against"
    detail = f"{mine:.1f} ms against {plain:.0f} ms; estimates within {gap:.0e}"
    yield Result(f"{name} a NumPy and SciPy script", plain / mine, "×", detail, at_least=40)
    detail, least = f"{mine:.1f} ms against {theirs:.1f} ms", 1 if n_assets == 10 else None
    yield Result(f"{name} multigarch", theirs / mine, "×", detail, at_least=least)
    yield Result(f"{name} our kernels, in time", mine / kernels, "×", f"against {kernels:.2f} ms")


def _in_a_new_process(model: str, n_assets: int) -> list[float]:
    """The first fit's seconds, and the peak of memory in bytes."""
    program = f"""
import time, simstudy
from simstudy.execution.planning.pilot import peak_memory
returns = simstudy.simulate({_PROCESS | {"n_assets": n_assets}}).returns
simstudy.fit(returns)
started = time.process_time()
fit = simstudy.fit(returns, {model!r})
seconds = time.process_time() - started
assert fit.std_errors["alpha"] > 0 and fit.correlations([0, 999]).size
print(seconds, peak_memory())
"""
    return list(map(float, subprocess.check_output([sys.executable, "-c", program]).split()))


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        # A constant that no earlier run has had keeps the cache from serving it.
        text = MODEL.replace("(z, z)\n", f"(z, z)\n        unused = {Path(folder).name!r}\n")
        (file := Path(folder, "mine.py")).write_text(text)
        model = f"{file}:MyDCC"
        first, again = (_in_a_new_process(model, 2)[0] for _ in range(2))
        detail = f"the next process takes {again:.1f} s"
        yield Result("A user's DCC: the first fit, with compiling", first, " s", detail, at_most=10)
        file.write_text(MODEL)
        for n_assets in (2, 10):
            yield from _fits(model, n_assets)
        seconds, peak = _in_a_new_process(model, 500)
        name = "A user's DCC, N = 500, composite, with errors: memory"
        yield Result(name, peak / 1e9, " GB", f"the fit takes {seconds:.0f} s", at_most=1)
