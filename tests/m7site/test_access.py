"""Every route and channel, for every role and for nobody."""

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver
from websockets.exceptions import InvalidStatus

from members.models import User
from members.roles import Role
from tests.support.live import open_socket
from tests.support.rig import OPERATOR, A, B
from trading import order_routes

VIEWER, READER, CLEARING, VENDOR = "VIEWER", "READER", "CLEARING", "VENDOR01"
OPERATORS = {OPERATOR, VIEWER}
ORDERS = OPERATORS | {A, READER}
MONEY = ORDERS | {CLEARING}
ALL = MONEY | {VENDOR}
ANYONE = ALL | {None}

# Who gets past the door. What they then send may still be refused for what it says.
API = {
    "products/": {"GET": ALL},
    "contracts/": {"GET": ALL},
    "books/<int:contract>/<str:area>/": {"GET": ALL},
    "messages/": {"GET": ALL},
    "orders/": {"GET": ORDERS, "POST": {A}},
    "orders/all/": {"POST": {A}},
    "orders/<int:order_id>/": {"GET": ORDERS, "PATCH": {A}, "DELETE": {A}},
    "orders/<int:order_id>/hibernate/": {"POST": {A}},
    "orders/<int:order_id>/activate/": {"POST": {A}},
    "trades/": {"GET": MONEY},
    "cash/": {"GET": MONEY},
    "cash-limits/": {"GET": MONEY, "POST": {OPERATOR}},
    "cash-limits/reset/": {"POST": {OPERATOR}},
    "cash-limits/<int:limit_id>/": {"GET": MONEY, "PATCH": {OPERATOR}, "DELETE": {OPERATOR}},
    "throttling/": {"GET": ORDERS},
    "members/<str:member>/throttling/": {"GET": OPERATORS, "PUT": {OPERATOR}},
    "schema/": {"GET": ANYONE},
    "docs/": {"GET": ANYONE},
}
PAGES = {
    "": ("GET", ALL),
    "dashboard/": ("GET", OPERATORS),
    "dashboard/members/": ("GET", OPERATORS),
    "dashboard/trades/": ("GET", OPERATORS),
    "messages/panel/": ("GET", ALL),
    "trading/": ("GET", ALL),
    "trading/contracts/": ("GET", ALL),
    "trading/book/": ("GET", ALL),
    "trading/orders/": ("GET", ORDERS),
    "trading/standing/": ("GET", ORDERS),
    "trading/enter/": ("POST", {A}),
    "trading/change/": ("POST", {A}),
}


@pytest.fixture
def users(rig):
    rig.add_user(VIEWER, Role.OPERATOR_READ_ONLY)
    rig.add_user(READER, Role.TRADER_READ_ONLY, "TM001")


def routes(patterns, prefix=""):
    for entry in patterns:
        path = prefix + str(entry.pattern)
        yield from routes(entry.url_patterns, path) if isinstance(entry, URLResolver) else [path]


def browser_of(user):
    client = Client()
    if user:
        client.force_login(User.objects.get(code=user))
    return client


def test_the_tables_name_every_route():
    lean = {f"api/v1/orders/{path}".replace("{order_id}", "<int:order_id>") for _, path in order_routes.ROUTES}

    named = {f"api/v1/{path}" for path in API} | {*PAGES, "login/", "logout/"}
    assert {*routes(get_resolver().url_patterns), *lean} == named


@pytest.mark.usefixtures("users")
def test_the_api_for_each_role(live):
    for route, methods in API.items():
        path = "/".join("1" if part.startswith("<") else part for part in route.split("/"))
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            for user in ANYONE if method in methods else [OPERATOR]:
                status = live.request(user, method, path, None if method == "GET" else b"[]").status_code
                if method not in methods:
                    assert status in (404, 405), (method, route)
                elif user in methods[method]:
                    assert status in (200, 400, 404), (user, method, route)
                else:
                    assert status == (403 if user else 401), (user, method, route)


@pytest.mark.usefixtures("users")
def test_the_pages_for_each_role():
    for user in ANYONE:
        client = browser_of(user)
        for path, (method, allowed) in PAGES.items():
            response = client.generic(method, f"/{path}")
            if user is None:
                assert response.url.startswith("/login/"), path
            else:
                assert response.status_code in ((200, 302, 400) if user in allowed else (403,)), (user, path)


@pytest.mark.usefixtures("users")
def test_the_sockets_for_each_role(live, rig):
    for user in ALL:
        socket = live.socket(user)
        assert socket.ask("enter", data=rig.order())["status"] == (201 if user == A else 403), user
        assert socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")["type"] == "snapshot"
        assert socket.ask("subscribe", channel="private").get("status") == (None if user in ORDERS else 403), user
    for path in ("/ws/v1/", "/ws/pages/"):
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": "sessionid=wrong", "Origin": live.url}):
            with pytest.raises(InvalidStatus, match="401"):
                open_socket(live, live.url, headers, path)


def test_nothing_shows_a_trader_who_is_on_the_other_side(rig):
    rig.set_rules(B, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})
    rig.sell(B, 2, -50, client_order_id="secret", text="secret")
    rig.buy(A, 1, 50)
    rig.set_limit(B, 0)
    theirs = ["orders/1/", f"cash-limits/{rig.limit_id(B)}/"]
    theirs += [f"{path}/?member=TM002" for path in ("cash", "cash-limits", "throttling")]

    assert {rig.request(A, "GET", path).status for path in theirs} == {404}
    shown = [
        str(rig.get(A, path))
        for path, methods in API.items()
        if "<" not in path and methods.get("GET") in (ALL, ORDERS, MONEY)
    ]
    query = f"?contract={rig.hour}&area=NL"
    shown += [browser_of(A).get(f"/{path}{query}").text for path in PAGES]
    assert [word for word in ("TM002", B, "Birch", "secret") if word in "".join(shown)] == []
    assert rig.results(CLEARING, "trades/")[0]["sell_member"] == "TM002"
