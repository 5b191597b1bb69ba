"""The files that plug-ins have really read in this process, and what each held.

A key must be known before the code runs, so it cannot cover a file that the code finds later.
Workers therefore report such files with their results, and the output folder remembers them.
"""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

ABSENT = "absent"
WRITTEN = "written"
"""The plug-in writes the file as well, as it would a cache."""
UNSETTLED = "unsettled"
"""Something else wrote the file after the plug-in was loaded, perhaps a program that it calls."""
EDITED = "edited"
"""The file has changed since the plug-in read it."""

States = dict[Path, str]
"""By a file or a pattern such as `lib/*.R`: the digest of its content, or one of those words."""
Owner = tuple[Path, str]
"""A plug-in's folder, and the digest of its own files."""

_Stamp = tuple[int, int, int] | None
_SYSTEM = (
    *("proc", "sys", "dev", "etc", "lib", "usr/lib", "usr/lib64", "usr/share"),
    *("usr/local/lib", "usr/local/share", "opt/homebrew", "Applications", "Library", "System"),
)
_INSTALLED = {"site-packages", "dist-packages", "__pycache__"}
_CLOCK_SKEW_NS = 2 * 10**9


def state_of(path: Path) -> str:
    """A file's digest, or that of the names which match a pattern."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        if path.stem == "*":
            names = sorted(each.name for each in path.parent.iterdir())
            alike = [name for name in names if name.endswith(path.suffix) and name[0] != "."]
            return hashlib.sha256(repr(alike).encode()).hexdigest()
    return ABSENT


class Reads:
    """What one plug-in has read. Hashing waits for the report, which no time limit covers."""

    def __init__(self, root: Path) -> None:
        self.root, self.since = root, time.time_ns()
        self.before_report: dict[object, Callable[[], None]] = {}
        self.on_loading: set[Path] | None = None
        """What an interpreter read by relative paths as it loaded the plug-in."""
        self.modules: set[Path] = set()
        self._stamps: dict[Path, _Stamp] = {}
        self._states: States = {}
        self._opened: set[Path] = set()
        self._written: set[Path] = set()
        self._listed: set[Path] = set()

    def is_the_users(self, path: Path) -> bool:
        """As against a file of the system or of an installed library."""
        if _INSTALLED & set(path.parts) or path.suffix in (".nbi", ".nbc"):
            return False
        return not any(
            path.is_relative_to(folder) and not self.root.is_relative_to(folder)
            for folder in _library_folders()
        )

    def note(self, action: str, path: Path) -> None:
        """The action is `read`, `write`, `list`, or `look` where it may be either of the first."""
        if path not in self._stamps and not self.is_the_users(path):
            return
        if action == "write":
            self._written.add(path)
        elif action == "list":
            self._listed.add(path)
        elif path in self._stamps or not (stamp := _stamp(path)) or path.is_file():
            if action == "read":
                self._opened.add(path)
            if path not in self._stamps:
                self._stamps[path] = stamp
                if stamp and self.since < stamp[1] < time.time_ns() + _CLOCK_SKEW_NS:
                    self._states[path] = UNSETTLED

    def changed(self) -> set[Path]:
        files = {path for path, stamp in self._stamps.items() if _stamp(path) != stamp}
        patterns = {path for path, state in self.patterns().items() if state_of(path) != state}
        return (files | patterns) - self._written

    def patterns(self) -> States:
        """A new file in a folder that was listed counts, if others of its kind were read."""
        written = {(path.parent, path.suffix) for path in self._written} if self._listed else ()
        found = {
            path.with_name(f"*{path.suffix}")
            for path in (self._stamps if self._listed else ())
            if path.suffix and self._stamps[path] and not self._listed.isdisjoint(path.parents)
            if (path.parent, path.suffix) not in written
        }
        self._states |= {each: state_of(each) for each in found - self._states.keys()}
        return {each: self._states[each] for each in found}

    def report(self) -> States:
        for ask in list(self.before_report.values()):
            ask()
        return {path: self._state(path) for path in list(self._stamps)} | self.patterns()

    def _state(self, path: Path) -> str:
        is_as_read = _stamp(path) == self._stamps[path]
        if path in self._written or not (is_as_read or path in self._opened):
            return WRITTEN
        if not is_as_read and self._stamps[path] is None:
            return UNSETTLED
        if is_as_read and path not in self._states:
            self._states[path] = state_of(path)
        state = self._states.get(path, EDITED)
        return state if is_as_read or state in (UNSETTLED, state_of(path)) else EDITED


def _stamp(path: Path) -> _Stamp:
    with suppress(OSError, ValueError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@cache
def _library_folders() -> list[Path]:
    package, home = Path(__file__).parents[1], Path(os.path.expanduser("~"))  # noqa: PTH111
    own = [package, package.with_name("estimators"), package.with_name("dgps")]
    settings = [home / name for name in (".cache", ".config", ".local", ".matplotlib")]
    python = [Path(sys.prefix, name) for name in ("lib", "share", "bin", "pyvenv.cfg")]
    return [*own, *settings, *python, Path(os.__file__).parent, *(Path("/", n) for n in _SYSTEM)]


_by_owner: dict[Owner, Reads] = {}


def reads_of(owner: Owner) -> Reads:
    if owner not in _by_owner:
        _by_owner[owner] = Reads(owner[0])
    return _by_owner[owner]


def forget_if_changed(owner: Owner) -> set[Path]:
    """The files that have changed since this process ran the plug-in, which must load again."""
    if changed := reads_of(owner).changed():
        del _by_owner[owner]
    reads_of(owner).since = time.time_ns()
    return changed


def all_reads() -> dict[Owner, States]:
    return {owner: found for owner, reads in list(_by_owner.items()) if (found := reads.report())}
