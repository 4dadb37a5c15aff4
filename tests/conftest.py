"""Fixtures shared by all tests."""

import os
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

_SLOW = ("survey", "cli", "bayes")


def pytest_collection_modifyitems(items):
    """The files that run whole jobs go first, or one worker would end on them while the other idles."""
    items.sort(key=lambda item: (item.path.name != "test_real_stations.py", item.path.parent.name not in _SLOW))


@pytest.fixture(scope="module", autouse=True)
def _one_blas_thread(request):
    """As in a run. On small matrices more threads only spin. The scheduler's tests check that limit themselves."""
    with threadpool_limits(None if request.path.name == "test_scheduler.py" else 1):
        yield


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BAYESSEIS_DATA") or default).resolve()
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set BAYESSEIS_DATA to the folder that holds them")
    return folder
