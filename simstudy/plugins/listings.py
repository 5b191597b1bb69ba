"""What a plug-in sees when it lists a folder, as a pattern such as `runs/*/w.txt`."""

import glob
import os
import re
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

_DEEPEST_OUTPUTS = 4


def is_pattern(path: Path) -> bool:
    return "*" in str(path)


def widened(pattern: str) -> str:
    """With `*` as its only wildcard, since a folder's name may hold a bracket."""
    return re.sub(r"\**(?:(?:\?|\[[^]/]+\])\**)+", "*", pattern)


def base_of(path: Path) -> Path:
    """The folder in which a pattern starts. Any other path is its own."""
    return next(each for each in (path, *path.parents) if not is_pattern(each))


def matches(pattern: Path) -> list[Path]:
    """All but hidden files and what a run itself leaves behind."""
    base = base_of(pattern)
    found = {base}
    for part in pattern.relative_to(base).parts:
        if part == "**":
            found = {each for folder in found for each in walk(folder, is_counted_only=True)}
        elif "*" in part:
            name = "*".join(map(glob.escape, part.split("*")))
            inside = (each for folder in found for each in _inside(folder))
            found = {each for each in inside if fnmatchcase(each.name, name) and _counts(each)}
        else:
            found = {folder / part for folder in found if os.path.lexists(folder / part)}
    return sorted(found)


def may_match(pattern: Path, paths: list[Path]) -> bool:
    """Whether making one of these files could change the matches."""
    wild = re.escape(pattern.as_posix()).replace(r"\*\*/", "(.*/)?").replace(r"\*\*", ".*")
    expression = re.compile(wild.replace(r"\*", "[^/]*"))
    return any(expression.fullmatch(path.as_posix()) for path in paths)


def walk(path: Path, is_counted_only: bool = False, above: tuple[Path, ...] = ()) -> list[Path]:
    """The path and all below it, through links too, unless one leads back up."""
    found = [path]
    if path.is_dir() and not any(each.is_relative_to(path.resolve()) for each in above):
        for each in _inside(path):
            if not is_counted_only or _counts(each):
                found += walk(each, is_counted_only, (*above, path.resolve()))
    return found


def is_output(folder: Path) -> bool:
    return os.path.isfile(folder / "study.json") and os.path.isdir(folder / "parts")  # noqa: PTH112, PTH113


def holds_only_outputs(folder: Path, depth: int = _DEEPEST_OUTPUTS) -> bool:
    if is_output(folder):
        return True
    inside = [each for each in _inside(folder) if each.name[0] != "."] if depth else []
    return bool(inside) and all(holds_only_outputs(each, depth - 1) for each in inside)


def _counts(path: Path) -> bool:
    return not (path.name[0] == "." or path.name == "__pycache__" or holds_only_outputs(path))


def _inside(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []
