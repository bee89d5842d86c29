import os
from pathlib import Path

import pytest
from hypothesis import settings

import kernels_without_ports  # noqa: F401

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Slow tests go first, so that no core waits for one at the end."""
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


@pytest.fixture
def one_core(monkeypatch):
    """The other core runs tests too, so a notebook's workers would only add the time that they take to start.

    The committed outputs were made with several workers, and must not depend on that.
    """
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
