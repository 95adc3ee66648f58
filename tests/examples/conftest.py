from datetime import timedelta

import httpx
import pytest

from tests.support.live import NO_AUTHORITIES


@pytest.fixture(autouse=True)
def _no_authorities_are_read(monkeypatch):
    client = httpx.AsyncClient
    monkeypatch.setattr(httpx, "AsyncClient", lambda **options: client(**options | {"verify": NO_AUTHORITIES}))


@pytest.fixture(autouse=True)
def _a_jump_of_the_clock_ends_no_login(monkeypatch):
    monkeypatch.setattr("members.connections.actions.LEASE", timedelta(days=1))
