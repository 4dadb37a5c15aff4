import pytest

from bayesseis.measure.rf import station


@pytest.fixture
def undrawn(monkeypatch):
    """A station's figure takes longer than all its arithmetic."""
    monkeypatch.setattr(station, "plot_station", lambda *arguments: arguments[-1].write_bytes(b""))
