from datetime import timedelta

import pytest


@pytest.fixture(autouse=True)
def _a_jump_of_the_clock_ends_no_login(monkeypatch):
    monkeypatch.setattr("members.connections.actions.LEASE", timedelta(days=1))
