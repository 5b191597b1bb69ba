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
            for line, name in _imports(Path(), file)
            if (fault := _fault(folder, name))
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for fault in check.metadata["faults"]:
            output.print_error(fault, bold=False)


def import_graph(root: Path) -> dict[str, set[str]]:
    """The modules that each one imports anywhere: in a function, for typing, or by a string."""
    files = {
        _module_name(file.relative_to(root)): file.relative_to(root)
        for folder in ("simstudy", *MODELS)
        for file in sorted((root / folder).rglob("*.py"))
    }
    graph = {}
    for module, file in files.items():
        # `from a import b` names the module a.b, or else something within a.
        named = (n if n in files else n.rpartition(".")[0] for _, n in _imports(root, file))
        graph[module] = {name for name in named if name in files} - {module}
    return graph


def imports_by_name(tree: ast.AST) -> list[ast.Call]:
    """The calls that import a module whose name is a string."""
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [c for c in calls if ast.unparse(c.func).endswith(("import_module", "__import__"))]


def _module_name(file: Path) -> str:
    parts = ["simstudy"] * (file.parts[0] in MODELS) + list(file.with_suffix("").parts)
    return ".".join(parts).removesuffix(".__init__")


def _imports(root: Path, file: Path) -> Iterator[tuple[int, str]]:
    package = _module_name(file.with_name("__init__.py"))
    tree = ast.parse((root / file).read_bytes())
    for call in imports_by_name(tree):
        if call.args and isinstance(name := call.args[0], ast.Constant):
            yield call.lineno, resolve_name(str(name.value), package)
    for node in ast.walk(tree):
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
