import pytest


@pytest.fixture
def uninked(monkeypatch):
    """A report's figures are built, but not drawn."""
    monkeypatch.setattr("bayesseis.report.plate.Plate.savefig", lambda _, name, **__: name.write_bytes(b""))
