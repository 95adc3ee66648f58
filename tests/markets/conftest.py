import pytest

from journal import turn as turns
from trading.engine import sweeps


@pytest.fixture
def small_turns(monkeypatch):
    monkeypatch.setattr(turns, "MAX_WORK", 2)
    monkeypatch.setattr(sweeps, "MAX_WORK", 2)
