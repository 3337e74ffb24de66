import pytest


@pytest.fixture
def eager_audit(monkeypatch):
    """Asks for trips, mode and set point at every sample, in place of once a second."""
    monkeypatch.setattr("drivers.session.AUDIT_INTERVAL_S", 0.0)


@pytest.fixture
def impatient_start(monkeypatch):
    monkeypatch.setattr("drivers.session.OPEN_CIRCUIT_WAIT_S", 0.0)
