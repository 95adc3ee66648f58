"""Only the routes that take a file accept a large body, and a user may have only so many under way."""

import re
import threading

import pytest
from django.http import HttpResponseBase
from django.urls import get_resolver

from base.transfers import MAX_UPLOAD_BYTES, upload_limit
from tests.m7site.test_access import routes
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import A

RECORDS = ("market-areas", "delivery-areas", "interconnectors", "products", "members", "balancing-groups", "users")
IMPORTS = (*RECORDS, "clearing-houses", "clearing-accounts", "cash-limits", "throttling-rules")
UPLOADS = {
    *(f"/api/v1/files/{name}/" for name in (*IMPORTS, "quantity-limits", "external-limits", "capacities")),
    *(f"/{name}/-/import/" for name in (*IMPORTS, "auction-setup/limits", "network/capacities")),
    *(f"/api/v1/auction-sessions/1/{kind}-orders/" for kind in ("linear", "block")),
    *(f"/auctions/1/{kind}/upload/" for kind in ("linear", "block")),
    "/api/v1/order-files/",
    "/order-files/",
    "/api/v1/exchange/logo/",
    "/exchange/",
    "/api/v1/throttling/simulate/",
    "/throttling/simulator/",
}


def test_the_routes_that_take_a_file_have_the_upload_limit_and_no_others():
    paths = ["/" + re.sub(r"<.+?>", "1", route) for route in routes(get_resolver().url_patterns)]

    limits = {path: limit for path in paths if (limit := upload_limit(path))}

    assert limits == dict.fromkeys(UPLOADS, MAX_UPLOAD_BYTES)


@pytest.mark.parametrize(
    "path", ["/api/v1/files/nothing/", "/order-files", "", f"/auctions/{'9' * 5_000}/block/upload/"], ids=range(4)
)
def test_an_unknown_address_takes_no_upload(path):
    assert upload_limit(path) is None


def test_an_answered_upload_is_no_longer_under_way_while_django_tidies_up(live, monkeypatch):
    tidied, close = threading.Event(), HttpResponseBase.close
    monkeypatch.setattr(HttpResponseBase, "close", lambda response: tidied.wait(PATIENCE_SECONDS) and close(response))

    statuses = [live.request(A, "POST", "order-files/?preview=true", b"x").status_code for _ in range(5)]
    tidied.set()

    assert statuses == [422] * 5
