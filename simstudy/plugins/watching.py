"""Seeing which files a Python plug-in opens, through the interpreter's audit events."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from simstudy.plugins.reads import Reads

_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "os.rename", "os.remove"})
_NOT_FOR_THE_PLUGIN = ("linecache", Reads.__module__)
_IMPORTERS = ("importlib._bootstrap_external", "_frozen_importlib_external")

_by_package: dict[str, Reads] = {}


def watch(package: str, reads: Reads, imports_by_name: bool) -> None:
    """From now on, note what is opened while code of this package is on the stack."""
    if not _by_package:
        sys.addaudithook(_on_event)
    _by_package[package] = reads
    if imports_by_name:
        reads.before_report[package] = _sharing_modules(reads)


def _sharing_modules(reads: Reads) -> Callable[[], None]:
    """A module is read only for the first plug-in that imports it, and may serve its neighbours."""

    def share() -> None:
        for other in list(_by_package.values()):
            for module in list(other.modules) if other.root == reads.root else ():
                reads.note("read", module)

    return share


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS:
        with suppress(Exception):  # which would become an error of the code that is watched
            caller = sys._getframe(1)
            if reads := _reader(caller):
                _note(reads, event, arguments, caller.f_globals.get("__name__") in _IMPORTERS)


def _reader(frame: FrameType | None) -> Reads | None:
    while frame and (module := str(frame.f_globals.get("__name__"))) not in _NOT_FOR_THE_PLUGIN:
        if reads := _by_package.get(module.partition(".")[0]):
            return reads
        frame = frame.f_back
    return None


def _note(reads: Reads, event: str, arguments: tuple[Any, ...], is_import: bool) -> None:
    name = os.fsdecode(arguments[event == "os.rename"] or ".")
    if is_import and name.endswith(".pyc"):
        name = source_from_cache(name)
    path = Path(os.path.abspath(name))  # noqa: PTH100
    if is_import:
        if event == "open" and name.endswith(".py") and reads.is_the_users(path):
            reads.modules.add(path)
            reads.note("read", path)
    elif event == "open":
        if not arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            reads.note("read", path)
        if arguments[2] & (os.O_WRONLY | os.O_RDWR):
            reads.note("write", path)
    else:
        reads.note("list" if event in ("os.listdir", "os.scandir") else "write", path)
