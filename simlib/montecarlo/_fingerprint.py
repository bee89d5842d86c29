"""A hash of a simulation's code and data that is the same in every process.

The hash follows a function to all that it uses: its constants, defaults, closure, globals and
helpers, and theirs in turn. Installed libraries count by their versions. Where it is in doubt, it
starts a study afresh.

Pickles will not do: they name an importable function without its body, and a notebook's
function with its cell's file name.
"""

import copyreg
import functools
import hashlib
import pickle
import types
from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pandas.api.extensions import ExtensionArray

from ._user_code import (
    closure_of,
    compile_source,
    imported_sources,
    is_the_users,
    library_version,
    nested_code,
    places_read,
    sources_of,
)

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
# Filled in by Python or by pickling, and no part of what a class does.
_CLASS_NOISE = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}

# By id: a value that has been met, held so that its id is not reused, and its hash.
Seen = MutableMapping[int, tuple[object, str]]


def fingerprint(value: object) -> str:
    """A hash of a value, with simlib and the libraries that would compute with it."""
    return digest((_simlib_source(), np.__version__, scipy.__version__, pd.__version__, value))


@functools.cache
def _simlib_source() -> tuple[bytes, ...]:
    package = Path(__file__).parents[1]
    return tuple(path.read_bytes() for path in sorted(package.rglob("*.py")))


def digest(value: object, seen: Seen | None = None) -> str:
    """A hash of a value's type and of the hashes of its parts."""
    if type(value) in _PLAIN or isinstance(value, np.dtype):
        return hashlib.sha256(repr(value).encode()).hexdigest()
    if seen is None:
        seen = {}
    if id(value) not in seen:
        seen[id(value)] = value, "cycle"
        hashes = [digest(part, seen) for part in _parts(value, seen)]
        text = " ".join([type(value).__name__, *hashes])
        seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
    return seen[id(value)][1]


def _parts(value: Any, seen: Seen) -> list[Any]:
    """What `value` is made of, for the purpose of deciding whether it has changed."""
    if type(value) in (list, tuple):
        if all(type(item) in _PLAIN for item in value):
            return [repr(value)]  # one hash for a long column, and not one a cell
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) in (set, frozenset):
        # A set's order changes from process to process, so no member may affect another's hash.
        return sorted(digest(member, ChainMap({}, seen)) for member in value)
    if isinstance(value, np.ndarray | np.generic):
        return _array_parts(value)
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index | ExtensionArray):
        return _pandas_parts(value)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.ModuleType):
        return [value.__name__, library_version(value.__name__) or sources_of(value)]
    if isinstance(value, type):
        return _class_parts(value)
    return _object_parts(value)


def _array_parts(value: np.ndarray | np.generic) -> list[Any]:
    array = np.asarray(value)
    if array.dtype.hasobject:
        content = array.tolist()
    else:
        if array.dtype.kind == "f":
            array = np.where(np.isnan(array), np.nan, array)  # NaN has many bit patterns
        elif array.dtype.kind == "c":
            return [_array_parts(array.real), _array_parts(array.imag)]
        content = hashlib.sha256(array.tobytes()).digest()

    parts = [array.dtype, array.shape, content]
    if isinstance(value, np.ma.MaskedArray):
        parts += [np.ma.getmaskarray(value), np.asarray(value.fill_value)]
    elif not isinstance(value, np.memmap):
        parts.append(getattr(value, "__dict__", None))  # a subclass may carry units
    return parts


def _pandas_parts(value: pd.DataFrame | pd.Series | pd.Index | ExtensionArray) -> list[Any]:
    """Every label and cell with its type. pandas' own hash takes 1 and "1" for the same."""
    if isinstance(value, pd.DataFrame):
        columns = [column.array for _, column in value.items()]
        return [value.columns, value.index, columns, _metadata(value)]
    if isinstance(value, pd.Series):
        return [value.name, value.index, value.array, _metadata(value)]
    if isinstance(value, pd.MultiIndex):
        return [list(value.levels), [np.asarray(codes) for codes in value.codes]]
    if isinstance(value, pd.Index):
        return [value.name, value.array, getattr(value, "freqstr", None)]
    if isinstance(value, pd.Categorical):
        return [value.categories, value.ordered, value.codes]
    if isinstance(value, pd.arrays.NumpyExtensionArray):
        return [str(value.dtype), value.to_numpy()]
    if isinstance(value, pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray | pd.arrays.PeriodArray):
        return [str(value.dtype), value.view("int64")]
    return [str(value.dtype), value.tolist()]


def _metadata(table: pd.DataFrame | pd.Series) -> list[Any]:
    """A subclass lists its own attributes in `_metadata`."""
    return [type(table), table.attrs, [getattr(table, name, None) for name in table._metadata]]


def _class_parts(kind: type) -> list[Any]:
    if version := library_version(kind.__module__):
        return [kind.__module__, kind.__qualname__, version]
    members = {name: member for name, member in sorted(vars(kind).items()) if name not in _CLASS_NOISE}
    return [kind.__bases__, members]


def _function_parts(function: types.FunctionType) -> list[Any]:
    closure = closure_of(function)
    if version := library_version(function.__globals__.get("__name__", "")):
        return [function.__module__, function.__qualname__, version, function.__code__, closure]

    used = [(name, namespace[name]) for namespace, name in places_read(function)]
    defaults = function.__defaults__, function.__kwdefaults__, vars(function)
    imported = imported_sources(function.__code__, function.__globals__.get("__package__"), {})
    return [function.__code__, defaults, closure, used, imported, _unloaded_edit(function)]


def _unloaded_edit(function: types.FunctionType) -> bytes:
    """The function's file, if that was edited and not reloaded, since only workers would run the edit."""
    path = function.__globals__.get("__file__")
    if function.__module__ == "__main__" or path != function.__code__.co_filename or not is_the_users(path):
        return b""
    source = Path(path).read_bytes() if Path(path).is_file() else b""
    on_disk = [
        code for code in nested_code(compile_source(source)) if code.co_name == function.__code__.co_name
    ]
    return b"" if digest(function.__code__) in map(digest, on_disk) else source


def _object_parts(value: Any) -> list[Any]:
    if value is np.random.mtrand._rand:  # every scipy distribution holds numpy's global state
        return []
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    wrapped = getattr(value, "__wrapped__", None)
    is_compiled = type(value).__module__.startswith("numba.") and wrapped is not None
    if is_compiled or isinstance(value, staticmethod | classmethod):
        return [wrapped]

    # Anything else is whatever pickling would rebuild it from.
    try:
        if type(value) in copyreg.dispatch_table:
            recipe = copyreg.dispatch_table[type(value)](value)
        else:
            recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str) and wrapped is None:
            pickle.dumps(value)  # fails unless that name leads back to the value
    except Exception as error:
        raise ValueError(
            f"checkpoint cannot tell whether the study has changed, because it uses {value!r}, "
            "which cannot be copied; create that inside the function"
        ) from error
    if isinstance(recipe, str):
        return [getattr(value, "__module__", None), recipe, wrapped]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
