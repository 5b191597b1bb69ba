"""From a scenario's `type` to the user's code."""

import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from simstudy.core.component import OptionError
from simstudy.core.files import Files, NamedFiles
from simstudy.errors import describe
from simstudy.notices import log
from simstudy.plugins.code import IN_MEMORY, Code, FileCode, InstalledCode, MemoryCode
from simstudy.plugins.fingerprint import importable_name
from simstudy.plugins.foreign.code import ForeignCode, is_foreign
from simstudy.plugins.listings import walk


def _further_files(options: dict[str, Any], files: Files) -> list[NamedFiles]:
    names, found = options.pop("depends_on", []), []
    for name in names if isinstance(names, list) else [names]:
        path = files.locate(str(name))
        if not (path.exists() or files.frozen_code):
            raise OptionError("depends_on", f"there is no file {path}")
        within = sorted(filter(Path.is_file, walk(path))) if path.is_dir() else None
        files.named[str(name)] = NamedFiles.at(path, within)
        found.append(files.named[str(name)])
    return found


def find_code(options: dict[str, Any], files: Files) -> Code:
    """Take `type` and `depends_on` out of the options, and load the code that they name."""
    reference = options.pop("type")
    try:
        if is_foreign(reference):
            further = [path for each in _further_files(options, files) for path in each.files]
            code: Code = ForeignCode(reference, further, files)
        else:
            code = _locate(reference, files)
            if "depends_on" in options and not _takes(code.target, "depends_on"):
                code.depend_on(_further_files(options, files))
        code.target  # noqa: B018
    except OptionError:
        raise
    except SyntaxError as error:
        raise OptionError("type", f"{error.filename}:{error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
        cause = str(error) if type(error) is ValueError else describe(error)
        if frames:
            cause = f"{frames[0].filename}:{frames[0].lineno}: {describe(error)}"
        raise OptionError("type", cause) from None
    return code


def _takes(target: Any, name: str) -> bool:
    return callable(target) and name in inspect.signature(target).parameters


def _warn_if_unlike(imported: ModuleType, saved: ModuleType) -> None:
    def gist(value: Any) -> Any:
        code = getattr(value, "__code__", None)
        return code.co_code if code else value if isinstance(value, str | int | float) else None

    for name, value in vars(imported).items():
        if not name.startswith("__") and repr(gist(value)) != repr(gist(vars(saved).get(name))):
            log.warning(
                "%s.%s as imported differs from %s. The file's is what runs.",
                *(imported.__name__, name, imported.__file__),
            )


def _locate(reference: Any, files: Files) -> Code:
    if not isinstance(reference, str):
        if importable_name(reference) is None:
            return MemoryCode(reference)
        module = sys.modules[reference.__module__]
        if not module.__package__ and str(module.__file__).endswith(".py"):
            code = FileCode(Path(str(module.__file__)), reference.__name__)
            _warn_if_unlike(module, sys.modules[code.target.__module__])
            return code
        return InstalledCode(module.__name__, reference.__name__)
    where, _, attribute = reference.rpartition(":")
    if where == IN_MEMORY:
        raise ValueError(
            f"'{attribute}' was a Python object passed to simstudy.run, and is not on disk; "
            "run it from Python again, or move it into a file"
        )
    path = files.locate(where if where.endswith(".py") else f"{where}.py")
    frozen = files.frozen_code.get(str(path))
    if frozen or where.endswith(".py") or path.is_file():
        code = FileCode(path, attribute, frozen)
        files.named[f"{where}:"] = code.sources.named()
        return code
    return InstalledCode(where, attribute)
