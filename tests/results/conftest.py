from pathlib import Path

import planted
import pytest

import bayesseis as bs


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    return planted.write_grid(tmp_path_factory.mktemp("grid"))


@pytest.fixture(scope="session")
def stations(tmp_path_factory):
    return planted.write_stations(tmp_path_factory.mktemp("stations"))


@pytest.fixture(scope="session")
def sampled():
    """A short run of the real solver, on a synthetic curve and receiver functions. Write nothing into it."""
    return bs.open_run(Path(__file__).parent / "format-1-layers")
