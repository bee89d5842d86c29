"""A hash of a simulation's code and data that is the same in every process.

Pickles will not do: they name an importable function without its body, and a notebook's
function with its cell's file name.
"""

import dis
import functools
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)
_STDLIB = sysconfig.get_path("stdlib")
# Filled in by Python or by pickling, and no part of what a class does.
_CLASS_NOISE = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def fingerprint(value: Any) -> str:
    return _digest((_simlib_source(), np.__version__, scipy.__version__, pd.__version__, value), {})


@functools.cache
def _simlib_source() -> tuple[bytes, ...]:
    return tuple(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))


def _digest(value: Any, seen: dict[int, tuple[Any, str]]) -> str:
    if type(value) in _PLAIN or isinstance(value, np.generic | np.dtype):
        return hashlib.sha256(repr(value).encode()).hexdigest()
    if id(value) not in seen:
        seen[id(value)] = value, "cycle"  # holding the value keeps its id from being reused
        parts = [type(value).__name__, *(_digest(part, seen) for part in _parts(value, seen))]
        seen[id(value)] = value, hashlib.sha256(" ".join(parts).encode()).hexdigest()
    return seen[id(value)][1]


def _parts(value: Any, seen: dict[int, tuple[Any, str]]) -> list[Any]:
    """What `value` is made of, for the purpose of deciding whether it has changed."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(_digest(member, dict(seen)) for member in value)
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
        return [value.dtype, value.shape, content]
    if isinstance(value, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(value)
        return [list(frame.columns), repr(list(frame.dtypes)), pd.util.hash_pandas_object(frame).to_numpy()]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.ModuleType):
        return [value.__name__, _version(value.__name__) or _module_source(value)]
    if isinstance(value, type):
        if version := _version(value.__module__):
            return [value.__module__, value.__qualname__, version]
        return [value.__bases__, {k: v for k, v in sorted(vars(value).items()) if k not in _CLASS_NOISE}]
    return _object_parts(value)


def _function_parts(function: types.FunctionType) -> list[Any]:
    closure = [_content(cell) for cell in function.__closure__ or ()]
    if version := _version(function.__globals__.get("__name__", "")):
        return [function.__module__, function.__qualname__, version, function.__code__, closure]
    names = sorted(set(_names(function.__code__)))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    # `helpers.scale` depends on whatever the user's module `helpers` now calls `scale`.
    modules = [m for m in (*used.values(), *closure) if inspect.ismodule(m) and not _version(m.__name__)]
    attributes = [vars(module)[name] for module in modules for name in names if name in vars(module)]
    defaults = function.__defaults__, function.__kwdefaults__, vars(function)
    return [function.__code__, defaults, closure, used, attributes, list(_imported(function.__code__))]


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has not been assigned yet
        return None


def _object_parts(value: Any) -> list[Any]:
    if value is np.random.mtrand._rand:  # every scipy distribution holds numpy's global state
        return []
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if not inspect.ismethod(value) and inspect.isfunction(inner := getattr(value, "__wrapped__", None)):
        return [inner]  # compiled, cached, static and class methods
    try:
        recipe = value.__reduce_ex__(4)
    except Exception as error:
        raise ValueError(
            f"checkpoint cannot tell whether the study has changed, because it uses {value!r}, "
            "which cannot be copied; create that inside the function"
        ) from error
    if isinstance(recipe, str):
        return [getattr(value, "__module__", None), recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _imported(code: types.CodeType) -> Iterator[bytes]:
    """The source of the user's own modules that `code` imports as it runs."""
    for step in dis.get_instructions(code):
        if isinstance(step.argval, types.CodeType):
            yield from _imported(step.argval)
        elif step.opname == "IMPORT_NAME" and step.argval:
            try:
                spec = importlib.util.find_spec(step.argval)
            except ImportError:
                continue
            if spec and spec.origin and spec.has_location:
                yield Path(spec.origin).read_bytes()


def _module_source(module: types.ModuleType) -> bytes:
    path = getattr(module, "__file__", None)
    return Path(path).read_bytes() if path and Path(path).is_file() else b""


def _version(module: str) -> str | None:
    """The version of simlib, Python or an installed library; None for the user's own code."""
    root = module.partition(".")[0]
    if root == "simlib" or root in sys.builtin_module_names:
        return root
    package = sys.modules.get(root)
    path = getattr(package, "__file__", None) or ""
    if "site-packages" in path or "dist-packages" in path:
        return None if root == "__main__" else getattr(package, "__version__", None) or _stamp(path)
    return sys.version if path.startswith(_STDLIB) and root != "__main__" else None


@functools.cache
def _stamp(path: str) -> str:
    """Stand in for the version of an installed package that declares none."""
    files = sorted(Path(path).parent.rglob("*.py")) if path.endswith("__init__.py") else [Path(path)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
