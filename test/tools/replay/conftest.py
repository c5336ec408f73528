"""Fixtures of the replay tests."""

import pytest


@pytest.fixture
def unflown(monkeypatch):
    """Spares a test the fitted scenario's trial flight, which would be half of its time."""
    monkeypatch.setattr(
        "jmls_mpc_ros.tools.replay.ulog.scenario.why_it_cannot_hover", lambda _: None
    )
