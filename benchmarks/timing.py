"""What the benchmarks share."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any


def seconds(*jobs: Callable[[], Any], repeats: int = 5, warm: bool = True) -> list[float]:
    """Each job's best time. The jobs take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + warm):
        for job, taken in zip(jobs, times):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken[warm:]) for taken in times]


def show(label: str, result: str) -> None:
    print(f"  {label:<60} {result}", flush=True)


def peer(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        show(module, "not installed; skipped")
        return None
