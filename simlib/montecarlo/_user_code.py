"""Which code is the user's own, and which variables and modules it reads.

This is found from bytecode, since a notebook's function may have no source file.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import inspect
import itertools
import os
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_STDLIB = sysconfig.get_path("stdlib")
_SIMLIB = os.path.join(Path(__file__).parents[1], "")


def is_the_users(path: object) -> bool:
    """Is this file Python source that belongs neither to Python, to an installed library, nor to simlib?"""
    if not isinstance(path, str) or not path.endswith(".py"):
        return False
    return not (path.startswith((_STDLIB, _SIMLIB)) or "site-packages" in path or "dist-packages" in path)


def library_version(module: str) -> str | None:
    """The version of simlib, Python or an installed library; None for the user's own code."""
    root = module.partition(".")[0]
    if root == "__main__":
        return None
    if root == "simlib" or root in sys.builtin_module_names:
        return root
    package = sys.modules.get(root)
    path = getattr(package, "__file__", None) or ""
    if "site-packages" in path or "dist-packages" in path:
        return getattr(package, "__version__", None) or _stamp(path)
    if path.startswith(_STDLIB):
        return sys.version
    return None


@functools.cache
def _stamp(path: str) -> str:
    """Stand in for the version of an installed package that declares none."""
    if path.endswith("__init__.py"):
        files = sorted(Path(path).parent.rglob("*.py"))
    else:
        files = [Path(path)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def places_read(function: types.FunctionType) -> list[tuple[dict[str, Any], str]]:
    """The namespace and name of each global, or member of a user's module, that a function reads."""
    scope = function.__globals__
    loaded = [name for name in sorted(set(_global_names(function.__code__))) if name in scope]
    values = [*map(scope.get, loaded), *closure_of(function), *_late_imports(function)]
    return [(scope, name) for name in loaded] + _attributes(values, sorted(set(_names(function.__code__))))


def closure_of(function: types.FunctionType) -> list[Any]:
    return [_content(cell) for cell in function.__closure__ or ()]


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has not been assigned yet
        return None


def _attributes(values: list[Any], names: list[str]) -> list[tuple[dict[str, Any], str]]:
    """`package.helpers.scale` depends on whatever the user's modules now have under those names."""
    places = []
    modules = [value for value in values if inspect.ismodule(value)]
    for module in modules:  # which grows, as submodules are met
        if not library_version(module.__name__):
            members = {name: vars(module)[name] for name in names if name in vars(module)}
            places += [(vars(module), name) for name in members]
            modules += [
                member for member in members.values() if inspect.ismodule(member) and member not in modules
            ]
    return places


def _late_imports(function: types.FunctionType) -> list[types.ModuleType]:
    """The user's modules that a function imports as it runs. What they now hold may not be in their files."""
    modules = []
    for name in _import_names(function.__code__, function.__globals__.get("__package__")):
        with contextlib.suppress(Exception):  # it is no module, or the function will meet the error itself
            root = importlib.util.find_spec(name.partition(".")[0])
            if root and (root.origin is None or is_the_users(root.origin)):
                modules.append(importlib.import_module(name))
    return modules


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def _names(code: types.CodeType) -> Iterator[str]:
    return (name for part in nested_code(code) for name in part.co_names)


def _global_names(code: types.CodeType) -> Iterator[str]:
    steps = (step for part in nested_code(code) for step in dis.get_instructions(part))
    return (step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))


def compile_source(source: bytes) -> types.CodeType:
    try:
        return compile(source, "", "exec", dont_inherit=True)
    except SyntaxError:  # importing it will say so
        return compile("", "", "exec")


def imported_sources(
    code: types.CodeType, package: str | None, sources: dict[str, bytes]
) -> dict[str, bytes]:
    """Add the sources of the modules that `code` imports as it runs, and of those that they import."""
    for name in _import_names(code, package):
        _module_sources(name, sources)
    return sources


def _import_names(code: types.CodeType, package: str | None) -> Iterator[str]:
    """Every name that may be a module: `from a.b import c` gives a, a.b and a.b.c."""
    for part in nested_code(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:]):
            if step.opname == "IMPORT_NAME" and (package or not level.argval):
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                yield from itertools.accumulate(name.split("."), "{}.{}".format)
                yield from (f"{name}.{member}" for member in members.argval or ())


def sources_of(module: types.ModuleType) -> dict[str, bytes]:
    path = Path(getattr(module, "__file__", None) or "")
    source = path.read_bytes() if path.is_file() else b""
    code = compile_source(source if is_the_users(str(path)) else b"")
    return imported_sources(code, module.__package__, {module.__name__: source})


def _module_sources(name: str, sources: dict[str, bytes]) -> dict[str, bytes]:
    """An installed package counts by its first file alone, which usually holds its version."""
    try:
        root = importlib.util.find_spec(name.partition(".")[0])
        is_installed = root is not None and root.has_location and not is_the_users(root.origin)
        spec = root if is_installed else importlib.util.find_spec(name)
    except (ImportError, ValueError):  # a function or a constant, and no module
        return sources
    if spec is not None and spec.origin and spec.has_location and spec.name not in sources:
        sources[spec.name] = Path(spec.origin).read_bytes()
        if is_the_users(spec.origin):
            imported_sources(compile_source(sources[spec.name]), spec.parent, sources)
    return sources
