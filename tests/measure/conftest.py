import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """A station's figure takes longer than all its arithmetic."""
    monkeypatch.setattr("bayesseis.measuring.rf_station._draw", lambda *arguments: arguments[-1].write_bytes(b""))
