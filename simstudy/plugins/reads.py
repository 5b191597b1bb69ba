"""The files that plug-ins have really read in this process, and what each held.

A key must be known before the code runs, so it cannot cover a file that the code finds later.
Workers therefore report such files with their results, and the output folder remembers them.
"""

import hashlib
import os
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from simstudy.plugins import listings
from simstudy.store.saved_views import sha256_of

ABSENT = "absent"
FOLDER = "folder"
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
_OF_A_FOLDER = -1, 0, 0


def state_of(path: Path) -> str:
    """A file's digest, or that of the names which match a pattern."""
    with suppress(OSError):
        if path.is_file():
            return sha256_of(path)
        if path.is_dir():
            return FOLDER
        if listings.is_pattern(path) and (found := listings.matches(path)):
            base = listings.base_of(path)
            names = [each.relative_to(base).as_posix() for each in found]
            return hashlib.sha256(repr(names).encode()).hexdigest()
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
        self._writable: set[Path] = set()
        self._listed: set[Path] = set()
        self._patterns: States = {}
        self._links: dict[Path, set[Path]] = {}
        """By a folder, the other paths by which the plug-in has reached it."""
        self._noted: set[tuple[str, Path]] = set()

    def is_the_users(self, path: Path) -> bool:
        """As against a file of the system or of an installed library."""
        if _INSTALLED & set(path.parts) or path.suffix in (".nbi", ".nbc"):
            return False
        return not any(
            path.is_relative_to(folder) and not self.root.is_relative_to(folder)
            for folder in _library_folders()
        )

    def note(self, action: str, path: Path) -> None:
        """The action is `read`, `write`, `update` (open for both), `look` (which may come before
        any of those), `find` (a look that no unseen read follows), or `list` with a pattern."""
        if (action, path) in self._noted:
            return
        self._noted.add((action, path))
        self._note(action, path)
        for folder in path.parents if self._links else ():
            for link in list(self._links.get(folder, ())):
                self._note(action, link / path.relative_to(folder))

    def _note(self, action: str, path: Path) -> None:
        if path not in self._stamps and not self.is_the_users(path):
            return
        if action == "write":
            self._written.add(path)
        elif action == "list":
            self._note_listing(path)
        elif (stamp := _stamp(path)) == _OF_A_FOLDER:
            self._note_folder(path)
        elif action in ("look", "find") and self._is_among_outputs(path):
            return
        elif action == "find" and stamp and self._is_listed_whole(path.parent):
            return  # the code is sorting out the names that it has listed
        elif path in self._stamps or not stamp or path.is_file():
            if action == "read":
                if path not in self._opened and self._stamps.get(path, stamp) != stamp:
                    self._states[path] = UNSETTLED  # since the code looked for it
                    self._stamps[path] = stamp
                self._opened.add(path)
            elif action == "update":
                self._writable.add(path)
            if path not in self._stamps:
                self._stamps[path] = stamp
                if stamp and self.since < stamp[1] < time.time_ns() + _CLOCK_SKEW_NS:
                    self._states[path] = UNSETTLED

    def _note_folder(self, path: Path) -> None:
        if (real := path.resolve()) != path and path not in self._links.get(real, ()):
            self._links.setdefault(real, set()).add(path)
            self._noted.clear()
        if self.root in path.parents and not self._is_among_outputs(path):
            self._stamps.setdefault(path, _OF_A_FOLDER)

    def _note_listing(self, pattern: Path) -> None:
        base = listings.base_of(pattern)
        if self._is_among_outputs(base):
            return
        self._note("look", base)
        takes_all = set(pattern.relative_to(base).parts) <= {"*", "**"}
        if takes_all:
            self._listed.add(base)
        is_too_wide = takes_all and self._is_busy(base)
        if pattern != base and not is_too_wide and pattern not in self._patterns:
            self._patterns[pattern] = state_of(pattern)

    def _is_busy(self, folder: Path) -> bool:
        """Logs, archives and notes come and go in such a folder, and are no edit of the study."""
        return self.root.is_relative_to(folder) or Path.cwd().is_relative_to(folder)

    def _is_listed_whole(self, folder: Path) -> bool:
        return folder in self._listed and self._is_busy(folder)

    def _is_among_outputs(self, path: Path) -> bool:
        around = (each for each in path.parents if not self.root.is_relative_to(each))
        return any(map(listings.is_output, around)) or listings.holds_only_outputs(path)

    def changed(self) -> set[Path]:
        files = {path for path, stamp in self._stamps.items() if _stamp(path) != stamp}
        patterns = {
            p for p, state in self.patterns().items() if state not in (WRITTEN, state_of(p))
        }
        return (files | patterns) - self._written

    def patterns(self) -> States:
        """Where all the names in a folder cannot count, those of the kinds that were read do."""
        written = list(self._written)
        kinds = {(path.parent, path.suffix) for path in written} if self._listed else ()
        found = {
            path.with_name(f"*{path.suffix}")
            for path, stamp in (list(self._stamps.items()) if self._listed else ())
            if path.suffix and stamp not in (None, _OF_A_FOLDER)
            if not self._listed.isdisjoint(path.parents) and (path.parent, path.suffix) not in kinds
        }
        self._patterns |= {each: state_of(each) for each in found - self._patterns.keys()}
        for pattern, state in list(self._patterns.items()):
            if state != WRITTEN and (
                not self._written.isdisjoint(pattern.parents)
                or listings.may_match(pattern, written)
            ):
                self._patterns[pattern] = WRITTEN
        return dict(self._patterns)

    def report(self) -> States:
        for ask in list(self.before_report.values()):
            ask()
        return {path: self._state(path) for path in list(self._stamps)} | self.patterns()

    def _state(self, path: Path) -> str:
        is_as_read = _stamp(path) == self._stamps[path]
        is_only_read = path in self._opened and path not in self._writable
        if path in self._written or not (is_as_read or is_only_read):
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
        if stat.S_ISDIR(status.st_mode):
            return _OF_A_FOLDER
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
