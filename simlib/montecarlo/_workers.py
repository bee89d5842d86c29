"""Worker processes are reused, so they must not keep old code, nor outlive a study that was killed."""

import functools
import importlib
import os
import secrets
import sys
import threading
import time
from pathlib import Path

from ._user_code import is_the_users

CLOCK_SLACK = 2.0  # seconds; some file systems keep times no finer than this
POLL_SECONDS = 1.0


@functools.cache
def exit_with(owner: int) -> None:
    """Does nothing unless the process `owner` started this one, which it has not on a cluster."""
    if os.getppid() == owner:
        threading.Thread(target=_watch, args=(owner,), daemon=True).start()


def _watch(owner: int) -> None:
    while os.getppid() == owner:
        time.sleep(POLL_SECONDS)
    os._exit(1)


class Study:
    """Goes to a worker ahead of the simulation. Unpickling it clears the way for the simulation's modules."""

    def __init__(self) -> None:
        self._arguments = os.getpid(), secrets.token_hex()

    def __reduce__(self) -> tuple:
        return _begin, self._arguments


_cleared_at = 0.0


@functools.lru_cache(maxsize=1)
def _begin(owner: int, token: str) -> None:
    """Once for each study. If one of the user's modules was edited, all go, since others may use it."""
    global _cleared_at
    if os.getpid() == owner:
        return
    os.environ["SIMLIB_BATCH"] = "1"  # only the study's own process shows progress
    exit_with(owner)
    paths = {
        name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())
    }
    own = {
        name: Path(str(path))
        for name, path in paths.items()
        if not name.startswith("__") and is_the_users(path)
    }
    if not _cleared_at or any(
        not path.exists() or path.stat().st_ctime > _cleared_at for path in own.values()
    ):
        _cleared_at = time.time() - CLOCK_SLACK
        for name in own:
            sys.modules.pop(name, None)
    importlib.invalidate_caches()
