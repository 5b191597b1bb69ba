"""An interpreter's account of the files that it has used, which it appends to a file.

A line is an action, a tab and a value. The actions of `Reads.note` come with a path, and `glob`
with a pattern that may have any wildcards. Octave loads functions unseen, so it gives each folder
that it may `search`, and on request the `name` of each function that it has looked up.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from simstudy.plugins.listings import widened
from simstudy.plugins.reads import Reads

_FUNCTION_FILES = (".m", ".oct", ".mex", ".p")


class Journal:
    def __init__(self, folder: Path, copy: Path, reads: Reads) -> None:
        """The interpreter's temporary `folder` holds the `copy` of the plug-in's."""
        self._file, self._folder, self._copy, self._reads = folder / "journal", folder, copy, reads
        self._searched: set[Path] = set()
        self._names: set[str] = set()
        self._noted: set[tuple[str, Path]] = set()
        self.through_the_copy: set[Path] = set()
        """The files that were read by a path into the copy, and that the copy does not hold."""

    def catch_up(self) -> None:
        if not self._file.exists():
            return
        lines = os.fsdecode(self._file.read_bytes()).splitlines()
        self._file.unlink()
        has_names = False
        for action, _, value in (line.partition("\t") for line in dict.fromkeys(lines)):
            if action == "name":
                has_names = True
                self._names.add(value)
            elif action == "search":
                self._searched.add(Path(value))
            elif action == "glob":
                self._note("list", Path(widened(value)))
            else:
                self._note(action, Path(value))
        if has_names:
            self._note_functions(self._names)

    def assume_every_function(self) -> None:
        """For an interpreter that cannot name them, or that ended before it could."""
        self._note_functions(None)

    def _note_functions(self, names: set[str] | None) -> None:
        folders = list(
            filter(self._reads.is_the_users, self._searched - {self._folder / "watched"})
        )
        used = set()
        for folder in folders:
            for name, file in _functions_in(folder):
                if names is None or not names.isdisjoint([name, *_owners(file)]):
                    self._note("read", file)
                    used.add(name)
        for name in used & (names or set()):
            *packages, last = name.split(".")
            for folder in folders:  # in which a new function of that name could take its place
                self._note("look", folder.joinpath(*(f"+{p}" for p in packages), f"{last}.m"))

    def _note(self, action: str, path: Path) -> None:
        if (action, path) in self._noted:
            return
        self._noted.add((action, path))
        path = Path(os.path.normpath(path))
        if path.is_relative_to(self._copy):
            is_a_copy = path.resolve().is_relative_to(self._folder) and path.is_file()
            if not is_a_copy:
                original = self._reads.root / path.relative_to(self._copy)
                self._reads.note(action, original)
                if action == "read":
                    self.through_the_copy.add(original)
        elif not path.is_relative_to(self._folder):
            self._reads.note(action, path)


def _functions_in(folder: Path, package: str = "") -> Iterator[tuple[str, Path]]:
    for path in sorted(folder.glob("*")):
        if path.suffix in _FUNCTION_FILES:
            yield package + path.stem, path
        elif path.name == "private" or path.name[0] == "@":
            yield from _functions_in(path)
        elif path.name[0] == "+":
            yield from _functions_in(path, f"{package}{path.name[1:]}.")


def _owners(file: Path) -> list[str]:
    """The methods of a class that was used all count, since Octave need not name them."""
    return [file.parent.name[1:]] if file.parent.name[0:1] == "@" else []
