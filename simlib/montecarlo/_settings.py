"""A worker imports the user's modules afresh, so it would miss `config.size = 50` in a notebook."""

import contextlib
import functools
import importlib
import inspect
import os
import pickle
import random
import secrets
import sys
import types
from typing import Any, ClassVar

import cloudpickle
import numpy as np

from ._fingerprint import Seen, digest
from ._user_code import is_the_users, library_version, places_read

LARGEST = 2**20  # bytes; a larger value would be too slow to send with every block, and is only compared
# Copies of these would give every worker the same numbers.
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class Settings:
    """The module and class variables that a simulation reads, as the process that starts it has them."""

    _last_applied: ClassVar[str] = ""

    def __init__(self, simulation: object) -> None:
        self._owner = os.getpid()
        self._token = secrets.token_hex()
        self._variables: dict[tuple[str, str], tuple[str, bytes]] = {}
        files = (getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values()))
        variables = _module_variables(simulation) if any(map(is_the_users, files)) else {}
        for (module, name), value in variables.items():
            origin = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
            is_definition = callable(value) and origin == (module, name)
            if is_definition or inspect.ismodule(value) or isinstance(value, GENERATORS):
                continue
            # What cannot be copied, such as a connection, is left for each worker to make for itself.
            with contextlib.suppress(TypeError, ValueError, pickle.PicklingError):
                copy = cloudpickle.dumps(value)
                self._variables[module, name] = digest(value), copy if len(copy) <= LARGEST else b""

    def apply(self) -> None:
        """In a worker, once for each study: replace the variables that differ."""
        if os.getpid() == self._owner or self._token == Settings._last_applied:
            return
        for (module, name), (wanted, copy) in self._variables.items():
            *classes, attribute = name.split(".")
            owner = functools.reduce(getattr, classes, importlib.import_module(module))
            if digest(vars(owner).get(attribute)) == wanted:
                continue
            if not copy:
                raise ValueError(
                    f"workers cannot see that {module}.{name} has changed since it was imported, and it is "
                    "too large to send with every block. Pass it as an argument, with functools.partial"
                )
            setattr(owner, attribute, pickle.loads(copy))
        Settings._last_applied = self._token


def _module_variables(value: object) -> dict[tuple[str, str], Any]:
    """By module and dotted name: what a value's code reads from the user's modules and classes."""
    seen: Seen = {}
    with contextlib.suppress(ValueError):  # the value cannot be hashed whole, and the rest has been seen
        digest(value, seen)
    variables: dict[tuple[str, str], Any] = {}
    for part, _ in list(seen.values()):
        if isinstance(part, types.FunctionType) and not library_version(part.__globals__.get("__name__", "")):
            places = [(scope, name) for scope, name in places_read(part) if "__name__" in scope]
            variables |= {(scope["__name__"], name): scope[name] for scope, name in places}
        elif isinstance(part, type) and "<locals>" not in part.__qualname__:
            for name, member in vars(part).items():
                if not name.startswith("__") and not hasattr(member, "__get__"):  # as a method has
                    variables[part.__module__, f"{part.__qualname__}.{name}"] = member
    return {
        (module, name): variable
        for (module, name), variable in variables.items()
        if module != "__main__" and is_the_users(getattr(sys.modules.get(module), "__file__", None))
    }
