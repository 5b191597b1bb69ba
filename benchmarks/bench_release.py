"""The main study against release 0.1.0, which is taken from git."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Result, simstudy
from benchmarks.releases import unpack_release

_RELEASE = "38426c3"


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        old = unpack_release(_RELEASE, scratch / "release")
        times: list[list[float]] = [[], []]
        for turn, count in enumerate((1, 20, 20, 20)):  # the first compiles
            for k, environment in enumerate(({}, old)):
                flags = "--jobs", 1, "-r", count, "-o", scratch / f"{turn}-{k}"
                times[k].append(simstudy("run", "prodcc", *flags, **environment))
        ours, before = (min(each[1:]) for each in times)
    detail = f"{ours:.1f} s against {before:.1f} s, for the whole command on one worker"
    yield Result("prodcc against release 0.1.0", before / ours, "×", detail, at_least=1.5)
