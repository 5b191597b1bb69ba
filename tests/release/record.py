"""Record a release's surface, numbers and stores, from that release's own code.

    PYTHONPATH=RELEASE:. python -P tests/release/record.py EMPTY_FOLDER

RELEASE is a copy of the release without its tests/. The studies run in EMPTY_FOLDER, whose path the
stores keep, so choose one that may be published.
"""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import simstudy
from tests.release import records, surface

RELEASE = simstudy.__version__.replace(".", "_")
TARGET = Path(__file__).absolute().parents[1] / "fixtures" / f"release_{RELEASE}"


def command(*arguments):
    subprocess.run([sys.executable, "-m", "simstudy", *arguments], check=True)


def write_json(name, content):
    """With a line for each series."""
    lines = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(v)}" for key, v in entries.items())
        for part, entries in content.items()
    ]
    (TARGET / f"{name}.json").write_text("{" + "\n},\n".join(lines) + "\n}}\n")


def record(studies):
    studies.write_inputs()
    command("new", "schema")
    facts = {*surface.command_line(), *surface.python_names(), *surface.models_and_fits()}
    facts.update(surface.scenario_keys("simstudy.schema.json"))
    for name, scenario in studies.STUDIES.items():
        results = simstudy.run(scenario, name)
        assert not (results["status"] == 2).any(), results["message_text"].values
        numbers = records.numbers(results) | records.inference_numbers(results)
        write_json(name, {"keys": records.stored_keys(name), "numbers": numbers})
        if name in studies.WITH_A_LAYOUT:
            command("run", name)  # which saves the tables and figures
            facts.update(surface.results_layout(name, results), surface.table_columns(name, name))
            shutil.copytree(name, TARGET / "stores" / name)
    write_json("fits", {"numbers": studies.fit_numbers()})
    for earlier in TARGET.parent.glob("release_*/surface.txt"):
        facts -= set(earlier.read_text("utf-8").splitlines())
    (TARGET / "surface.txt").write_text("\n".join(sorted(facts)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    TARGET.mkdir()
    os.chdir(sys.argv[1])
    record(importlib.import_module(f"tests.release.studies_{RELEASE}"))
