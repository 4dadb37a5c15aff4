import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """A station's figure takes longer than all its arithmetic."""
    monkeypatch.setattr("bayesseis.measure.rf.station._draw", lambda *arguments: arguments[-1].write_bytes(b""))
