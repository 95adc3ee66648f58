import httpx
import pytest

from tests.support.live import NO_AUTHORITIES


@pytest.fixture(autouse=True)
def _no_authorities_are_read(monkeypatch):
    client = httpx.AsyncClient
    monkeypatch.setattr(httpx, "AsyncClient", lambda **options: client(**options | {"verify": NO_AUTHORITIES}))
