"""An import-linter contract for the models, which lie beside the package but import as part of it.

The linter's own graph knows them only as `estimators` and `dgps`, so it would miss an import of
`simstudy.estimators`. This reads each import under the name that it has at run time.
"""

import ast
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

from importlinter import Contract, ContractCheck, output

MODELS, SHARED = ("dgps", "estimators"), ("core", "modelling")


class ModelImports(Contract):
    def check(self, graph: object, verbose: bool) -> ContractCheck:
        faults = [
            f"{file}:{line} imports {name}: {fault}"
            for folder in ("simstudy", *MODELS)
            for file in sorted(Path(folder).rglob("*.py"))
            for line, name in _imports(file)
            if (fault := _fault(folder, name))
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault, bold=False)


def _imports(file: Path) -> Iterator[tuple[int, str]]:
    package = ".".join(["simstudy"] * (file.parts[0] in MODELS) + list(file.parent.parts))
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)


def _fault(folder: str, name: str) -> str | None:
    top, inner, *_ = [*name.split("."), ""]
    if top in MODELS:
        return f"its one name is simstudy.{top}, and only its own folder imports it"
    if top != "simstudy" or inner == folder:
        return None
    if inner in MODELS:
        return (
            "the harness knows no particular model"
            if folder == "simstudy"
            else "models never import each other"
        )
    return (
        None if folder == "simstudy" or inner in SHARED else "models know only core and modelling"
    )
