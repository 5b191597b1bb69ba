"""A hash of what a notebook's function or class would compute: its code and what that refers to."""

import dis
import hashlib
import inspect
import sys
from functools import cached_property, partial
from types import ClassMethodDescriptorType, CodeType, GetSetDescriptorType, MethodType, ModuleType
from typing import Any, get_origin

import joblib
from pydantic import BaseModel

from simstudy.modelling.definition import names_in
from simstudy.plugins.versions import local_versions, module_version

_CLASS_BOOKKEEPING = ("__", "_abc_")
_PYDANTIC_BOOKKEEPING = ("model_config", "model_fields", "model_computed")


def fingerprint(thing: Any) -> str:
    return hashlib.sha256(repr(_describe(thing, set())).encode()).hexdigest()


def importable_name(thing: Any) -> str | None:
    """`module:name` for a function or class that another process could import."""
    module = sys.modules.get(getattr(thing, "__module__", ""))
    name = getattr(thing, "__name__", "")
    if module is None or module.__name__ == "__main__" or getattr(module, name, None) is not thing:
        return None
    return f"{module.__name__}:{name}" if getattr(module, "__file__", None) else None


def _describe(thing: Any, seen: set[int]) -> Any:
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing  # inside Numba's wrapper
    if thing is None or isinstance(thing, str | bytes | int | float):
        return thing
    if isinstance(thing, list | tuple):
        return [_describe(item, seen) for item in thing]
    if isinstance(thing, set | frozenset):
        return sorted(repr(_describe(item, seen)) for item in thing)
    if isinstance(thing, dict):
        return [(repr(key), _describe(item, seen)) for key, item in thing.items()]
    if isinstance(thing, ModuleType):
        return thing.__name__, module_version(thing.__name__)
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_names, _describe(thing.co_consts, seen)
    if callable(thing) and (name := importable_name(thing)):
        return name, module_version(thing.__module__)
    if id(thing) in seen:
        return "again"
    seen.add(id(thing))
    return _describe(_ingredients(thing), seen)


def _ingredients(thing: Any) -> Any:
    if inspect.isfunction(thing):
        used = {n: thing.__globals__[n] for n in names_in(thing.__code__) if n in thing.__globals__}
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        code = thing.__code__
        return code, thing.__defaults__, thing.__kwdefaults__, enclosed, used, _imported(code)
    if isinstance(thing, property):
        return thing.fget
    if inspect.isclass(thing):
        skipped = _CLASS_BOOKKEEPING + _PYDANTIC_BOOKKEEPING * issubclass(thing, BaseModel)
        members = {
            name: member
            for name, member in vars(thing).items()
            if inspect.isfunction(member) or not name.startswith(skipped)
        }
        fields = thing.model_fields if issubclass(thing, BaseModel) else {}
        optional = {name: field for name, field in fields.items() if not field.is_required()}
        defaults = {
            n: field.get_default(call_default_factory=True) for n, field in optional.items()
        }
        private = vars(thing).get("__private_attributes__", {}).items()
        defaults |= {n: each.default_factory or each.default for n, each in private}
        return thing.__name__, thing.__bases__, members, defaults
    if isinstance(thing, MethodType | staticmethod | classmethod):
        return thing.__func__, getattr(thing, "__self__", None)
    if isinstance(thing, ClassMethodDescriptorType | GetSetDescriptorType):
        return thing.__qualname__  # a member of a type such as float, which has no pickle
    if get_origin(thing):  # an annotation such as `int | None`
        return repr(thing)
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, cached_property):
        return thing.func
    if inspect.isfunction(wrapped := getattr(thing, "__wrapped__", None)):  # such as a cache's
        return wrapped
    if importable_name(type(thing)) is None and hasattr(thing, "__dict__"):
        return type(thing), vars(thing)
    return type(thing).__name__, module_version(type(thing).__module__), joblib.hash(thing)


def _imported(code: CodeType) -> list[Any]:
    """The versions of the local modules that a function imports in its body."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    inner = [_imported(each) for each in code.co_consts if isinstance(each, CodeType)]
    return [local_versions(names), *inner]
