"""Pickling a notebook's code, and loading it without changing the notebook."""

import inspect
import io
import pickle
from functools import cached_property
from typing import Any

import cloudpickle


def dump(thing: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(thing)
    return stream.getvalue()


def load_copy(pickled: bytes) -> Any:
    """As `cloudpickle.loads`, but a class that was pickled by value becomes a new class.

    In the process that pickled it, cloudpickle would write the copied methods over the original's.
    Their globals are copies too, so the user's class would ignore every later edit of a constant.
    """
    return _Unpickler(io.BytesIO(pickled)).load()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is cached_property:  # which holds a lock before Python 3.12
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not (module.startswith("cloudpickle") and name == "_make_skeleton_class"):
            return found

        def untracked(*arguments: Any) -> Any:
            given = inspect.signature(found).bind(*arguments).arguments
            if any(issubclass(base, BaseException) for base in given["bases"]):
                return found(*arguments)  # the caller's `except` must still know it
            return found(**given | {"class_tracker_id": None})

        return untracked
