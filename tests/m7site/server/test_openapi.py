import gzip
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from urllib.parse import urlencode

import pytest
from django.test import Client
from drf_spectacular.generators import SchemaGenerator
from jsonschema import FormatChecker, validate

from reference.kinds import KINDS
from tests.auctions.support import GUIDE_BLOCKS, Desk, curve
from tests.clearinghouse.accounts import add_account, add_house
from tests.m7site.test_access import API
from tests.reports.surveillance.support import raise_alert
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.trading.files import support as order_files

AUCTION_SETUP = {"auction": "FRA", "level_id": 1, "portfolio": "TM001-T01"}


@pytest.fixture
def document(rig):
    return rig.get(None, "schema/")


def test_the_document_has_every_route_and_method(document):
    routes = {re.sub(r"<\w+:(\w+)>", r"{\1}", path): methods for path, methods in API.items()}

    assert {path: set(map(str.upper, methods)) for path, methods in document["paths"].items()} == {
        f"/api/v1/{path}": set(methods) for path, methods in routes.items() if path not in ("schema/", "docs/")
    }


def test_no_two_operations_have_one_name(document):
    """The generator tells twins apart by a number, which would change with the order of the routes."""
    names = [described["operationId"] for methods in document["paths"].values() for described in methods.values()]

    assert [name for name in names if re.search(r"_\d+$", name)] == []


def test_real_requests_and_answers_fit_the_document(rig, document):
    def check(content, described):
        schema = described["content"]["application/json"]["schema"] | {"components": document["components"]}
        validate(content, schema, format_checker=formats)

    formats = FormatChecker(["date"])
    formats.checks("date-time", ValueError)(
        lambda text: not isinstance(text, str) or datetime.fromisoformat(text).tzinfo
    )

    entry = document["paths"]["/api/v1/orders/"]["post"]
    rig.sell(B, 1, 50)
    check(rig.order(), entry["requestBody"])
    check(rig.buy(A, 2, 50).body, entry["responses"]["201"])
    check(rig.buy(A, 0, 50).body, entry["responses"]["default"])
    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    values = {
        "contract": rig.hour,
        "area": "NL",
        "day": "2027-01-12",
        "order_id": 1,
        "trade_id": 1,
        "alert_id": raise_alert(rig),
        "limit_id": rig.limit_id(A),
        "member": "TM001",
        "code": A,
        "set_id": 1,
        "product": HOUR,
        **AUCTION_SETUP,
    }
    rig.operate("POST", "volume-limits/", {"product": HOUR, "max_quantity": 1})
    required = rig.order(quantity=2) | {"currency": "EUR", "bidding_level": "LFS", "period": 1}
    desk = Desk(rig)
    receipts = {"linear": desk.upload("linear", curve()), "block": desk.upload("block", *GUIDE_BLOCKS)}
    uploads = document["paths"]["/api/v1/auction-sessions/{session_id}/block-orders/"]["post"]["responses"]
    check(receipts["block"].body, uploads["201"])
    check(desk.upload("block", *GUIDE_BLOCKS, query="preview=true").body, uploads["200"])
    values["submission_id"] = receipts["block"]["id"]
    of_files = document["paths"]["/api/v1/order-files/"]["post"]["responses"]
    for status, query in (("200", "preview=true"), ("201", "execution=NONE"), ("200", "execution=NONE")):
        sent = order_files.upload(rig, order_files.file_of("BUY,1,1", "BUY,0,1"), query, key="once")
        check(sent.body, of_files[status])
    values["file_id"] = sent["id"]
    values |= {"fee_id": 1, "month": "2027-01", "currency": "GBP", "line": "sold-auction-1"}
    (published,) = rig.results(OPERATOR, "auction-sessions/?state=published")
    keys = {"contracts": rig.hour, "products": HOUR, "members": "TM001", "balancing-groups": "TM001-BG", "users": A}
    keys |= {"clearing-houses": add_house(rig), "clearing-accounts": add_account(rig, "OWN")}
    keys["interconnectors"] = "NL-DE"
    for path, methods in document["paths"].items():
        route = path.removeprefix("/api/v1/")
        if (
            "get" in methods
            and "application/json" in methods["get"]["responses"]["200"]["content"]
            and not route.startswith("files/")
        ):
            kind = next((kind for kind in receipts if f"/{kind}-orders/" in route), None)
            values["order_id"] = receipts[kind]["orders"][0]["id"] if kind else 1
            values["code"] = "VENDOR01" if route.endswith("/subjects/") else A
            values["session_id"] = published["id"] if "/results/" in route else desk.id
            names = [
                each["name"] for each in methods["get"]["parameters"] if each["in"] == "query" and each["required"]
            ]
            query = urlencode({"member": "TM001"} | {name: required[name] for name in names})
            answer = rig.get(OPERATOR, f"{route.format(**values, key=keys.get(route.split('/')[0], 'NL'))}?{query}")
            check(answer, methods["get"]["responses"]["200"])


def test_every_example_is_accepted(live, rig, document):
    paths = {"order_id": 1, "limit_id": rig.limit_id(A), "member": "TM001", "code": A, "set_id": 1, "product": HOUR}
    paths |= AUCTION_SETUP | {"session_id": Desk(rig).id}
    paths["fee_id"] = 1
    rig.operate("PATCH", "auctions/FRA/", {"clears_itself": False})
    rig.operate("POST", f"auction-sessions/{paths['session_id']}/close/")
    paths["token_id"] = rig.results(OPERATOR, f"users/{A}/tokens/")[0]["id"]
    examples = {
        described["operationId"]: (method, path, content["example"])
        for path, methods in document["paths"].items()
        for method, described in methods.items()
        if (content := described.get("requestBody", {}).get("content", {}).get("application/json"))
    }
    first = ["enter_order", "modify_order", "hibernate_order", "activate_order"]
    first += [f"create_{kind.name}" for kind in KINDS] + ["halt", "resume", "create_risk_set"]
    created, by_traders = {}, ("set_cash_warning", "send_basket", "set_self_trade_prevention")

    for name in dict.fromkeys([*first, *examples]):
        method, path, example = examples[name]
        route, user = path.removeprefix("/api/v1/"), A if "order" in name or name in by_traders else OPERATOR
        if name.endswith("_offer"):
            user, paths["offer_id"] = B, rig.buy(A, 1, 1, type="OTC", counterparty="TM002-BG")["id"]
        if name in ("send_quotes", "withdraw_quotes", "request_quote"):
            user, paths["order_id"] = A, rig.buy(A, 1, 1)["id"]
        if "{trade_id}" in route:
            rig.sell(B, 1, 99)
            paths["trade_id"] = rig.buy(A, 1, 99)["trades"][0]["id"]
            if name == "recall_trade":
                user = A
            else:
                rig.send(A, "recall", id=paths["trade_id"])
        if name == "close_alert":
            paths["alert_id"] = raise_alert(rig)
        if name.startswith("set_settlement_state"):
            user = "CLEARING"
            rig.sell(B, 1, 99)
            rig.buy(A, 1, 99)
            rig.operate("PATCH", "trade-settlements/settings/", {"enabled": True})
        if name == "replace_auction_session":
            rig.operate("POST", f"auction-sessions/{paths['session_id']}/cancel/")
        if name == "correct_settlement_price":
            paths |= {"contract": rig.contract("2027-01-13 10:00-11:00"), "market_area": "NL"}
            rig.operate("POST", f"contracts/{paths['contract']}/close/")
        paths["code"] = "VENDOR01" if name == "set_subjects" else A
        kind = route.split("/")[0]
        if name.startswith("upload_"):
            route = route.replace("{session_id}", str(rig.results(A, "auction-sessions/?auction=DA")[0]["id"]))
        key = rig.contract("2027-01-13 09:00-10:00") if route.endswith("/phase/") else created.get(kind)
        answer = live.request(user, method, route.format(**paths, key=key), example)
        assert answer.is_success, (name, answer.text)
        if name.startswith("create_") and route == f"{kind}/":
            created[kind] = next(answer.json()[key] for key in ("id", "code", "name") if key in answer.json())


def test_the_document_is_built_once_however_many_ask_for_it_at_once(monkeypatch):
    builds, build = [], SchemaGenerator.get_schema
    monkeypatch.setattr(SchemaGenerator, "get_schema", lambda *a, **k: builds.append(1) or build(*a, **k))

    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: Client().get("/api/v1/schema/"), range(8)))
    compressed = Client().get("/api/v1/schema/", headers={"Accept-Encoding": "gzip"})

    assert len(builds) <= 1, "an earlier test may have built it"
    assert {(answer.status_code, answer.content) for answer in answers} == {(200, gzip.decompress(compressed.content))}
