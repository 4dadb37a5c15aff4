"""Fixtures shared by all tests."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BAYESSEIS_DATA") or default).resolve()
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set BAYESSEIS_DATA to the folder that holds them")
    return folder
