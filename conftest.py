"""The docstrings' examples that write files share one folder, so each resumes the runs of those before it."""

from functools import cache

import pytest

import bayesseis as bs


def pytest_collection_modifyitems(items):
    for item in items:
        if isinstance(item, pytest.DoctestItem) and any("bs." in each.source for each in item.dtest.examples):
            item.add_marker("manual")


@pytest.fixture(scope="session")
def _written():
    return cache(bs.example)


@pytest.fixture(autouse=True)
def _examples_folder(request, doctest_namespace):
    if request.node.get_closest_marker("manual"):
        folder = request.getfixturevalue("tmp_path_factory").getbasetemp()
        monkeypatch = request.getfixturevalue("monkeypatch")
        monkeypatch.chdir(folder)
        monkeypatch.setattr(bs, "example", request.getfixturevalue("_written"))
        doctest_namespace["bs"] = bs
