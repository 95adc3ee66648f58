"""The order routes, over real HTTP."""

import asyncio
import json

import httpx
import pytest

from journal import sequencer
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B, C

MARK = "<here>"
BAD_FIELDS = [
    ("price", b"NaN", 400),
    ("price", b'"NaN"', 400),
    ("price", b'"Infinity"', 400),
    ("price", b"1e999", 400),
    ("price", b'"1e999"', 400),
    ("price", b"1e-999", 422),
    ("price", b"true", 400),
    ("price", b"null", 400),
    ("price", b'"50.005"', 422),
    ("quantity", b"[1]", 400),
    ("quantity", b"9" * 5_000, 400),
    ("side", b'"buy"', 400),
    ("contract", b'"one"', 400),
    ("contract", b"1.5", 400),
    ("contract", b"-1", 404),
    ("contract", b"9" * 40, 404),
    ("area", b'"N\\u0000L"', 400),
    ("text", b'"a\\u0000b"', 400),
    ("text", b'"\\ud800"', 400),
    ("text", b'"\xed\xa0\x80"', 400),
    ("client_order_id", b'"\\udfff"', 400),
    ("client_order_id", b'"%s"' % (b"k" * 65), 400),
    ("correlation_id", b'"a\\r\\nSet-Cookie: x"', 400),
    ("text", b'"%s"' % (b"x" * 70_000), 413),
]


def bad_bodies(rig):
    bodies = [(b"{", 400), (b"[]", 400), (b"null", 400), (b'{"side": "BUY"}', 400), (b"\xff\xfe", 400)]
    for field, value, status in BAD_FIELDS:
        order = json.dumps(rig.order(client_order_id="bad") | {field: MARK}).encode()
        bodies.append((order.replace(b'"%s"' % MARK.encode(), value), status))
    return bodies


def test_an_orders_life(live, rig):
    entered = live.request(A, "POST", "orders/", rig.order(price=45.1, client_order_id="k"))
    assert (entered.status_code, entered.json()["price"]) == (201, "45.10")
    assert (entered.headers["X-Throttle-Status"], entered.headers["X-Throttle-Headroom"]) == ("NO_RESTRICTION", "98")

    for method, path, body, state, revision in [
        ("POST", "orders/", rig.order(price="45.1", client_order_id="k"), "ACTI", 1),
        ("PATCH", "orders/1/", {"quantity": "0.5", "revision": 1}, "ACTI", 2),
        ("POST", "orders/1/hibernate/", None, "HIBE", 3),
        ("POST", "orders/1/activate/", None, "ACTI", 4),
        ("GET", "orders/1/", None, "ACTI", 4),
        ("DELETE", "orders/1/", {"revision": 4}, "IACT", 5),
    ]:
        answer = live.request(A, method, path, body)
        assert (answer.status_code, answer.json()["state"], answer.json()["revision"]) == (200, state, revision), path
    assert live.request(A, "POST", "orders/all/", {"action": "delete"}).json()["count"] == 0


def test_bad_input_is_refused_and_disturbs_no_other_order_in_its_turn(live, rig):
    closed = rig.contract("2027-01-12 17:00-18:00")
    rig.pass_time(hours=1)
    rig.sell(C, 1, 99)
    requests = [(A, "POST", "orders/", body, status) for body, status in bad_bodies(rig)]
    requests += [
        (A, "POST", "orders/", json.dumps(rig.order(contract=closed)), 422),
        (A, "DELETE", "orders/1/", b"", 404),
        (A, "PATCH", "orders/1/", b'{"price": 1}', 404),
        (A, "PATCH", "orders/1/", b"{}", 400),
        (A, "DELETE", "orders/1/?revision=1", b"", 400),
        *((A, "DELETE", f"orders/{'9' * digits}/", b"", 404) for digits in (19, 400, 5_000)),
    ]
    good = (B, "POST", "orders/", json.dumps(rig.order()), 201)
    requests = [request for bad in requests for request in (bad, good)]

    async def send_all():
        async with httpx.AsyncClient(base_url=f"{live.url}/api/v1/", trust_env=False, timeout=20) as client:
            return await asyncio.gather(
                *(client.request(m, path, content=body, headers=rig.headers(u)) for u, m, path, body, _ in requests)
            )

    for (*request, status), answer in zip(requests, asyncio.run(send_all()), strict=True):
        assert answer.status_code == status, str(request)[:300]
        assert status == 201 or {"code", "key", "message"} <= answer.json()["errors"][0].keys()
    assert [len(rig.results(user, "orders/")) for user in (A, B, C)] == [0, len(requests) // 2, 1]


def test_bad_input_to_the_other_routes_is_refused_too(live, rig):
    huge = "9" * 40
    for path, status in [
        (f"orders/{huge}/", 404),
        (f"orders/?contract={huge}", 400),
        ("orders/?client_order_id=%00", 400),
        ("orders/?state=open", 400),
        ("orders/?page_size=1001", 400),
        ("orders/?cursor=nonsense", 400),
        ("orders/?cursor=cD1uYW4%3D", 400),
        ("contracts/?cursor=cD0x", 400),
        ("cash/?cursor=cD0lMDA%3D", 400),
        (f"books/{huge}/NL/", 404),
        (f"books/{rig.hour}/GB/", 404),
        (f"books/{rig.hour}/%00/", 400),
        (f"books/{rig.hour}/%ED%A0%80/", 404),
        (f"cash-limits/{huge}/", 404),
        ("cash/?member=nobody", 404),
        ("members/nobody/throttling/", 404),
        ("nothing/", 404),
    ]:
        answer = live.request(OPERATOR, "GET", path)
        assert (answer.status_code, list(answer.json())) == (status, ["errors"]), path
    assert live.request(OPERATOR, "PUT", "products/").status_code == 405


@pytest.mark.parametrize("path", ["orders/", "cash-limits/"])
def test_an_oversized_body_is_refused_also_when_it_gives_no_length(live, rig, path):
    chunks = (b" " * 65_536 for _ in range(20))

    answer = live.http.post(f"/api/v1/{path}", content=chunks, headers=rig.headers(A))

    assert (answer.status_code, answer.json()["errors"][0]["code"]) == (413, 105)


def test_a_full_queue_answers_503_while_the_turn_is_still_held(live, rig, monkeypatch):
    monkeypatch.setattr(sequencer, "MAX_WAITING", 1)
    waiting = live.socket(B)

    with rig.journal.mutex.held(timeout=5):
        waiting.send("enter", data=rig.order())
        eventually(lambda: not rig.exchange.sequencer.has_room("TM001"))
        refused = live.request(A, "POST", "orders/", rig.order())

    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
    assert "queue of orders is full" in refused.text
    assert (waiting.next()["status"], rig.results(A, "orders/")) == (201, [])


def test_a_throttled_order_is_told_when_to_retry(live, rig):
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 5})

    passed, refused = (live.request(A, "POST", "orders/", rig.order()) for _ in range(2))

    assert (passed.status_code, passed.headers["X-Throttle-Status"]) == (201, "RESTRICTED")
    assert (refused.status_code, refused.headers["Retry-After"], refused.headers["X-Throttle-Headroom"]) == (
        429,
        "15",
        "0",
    )


def test_users_text_comes_back_as_it_was_sent(live, rig):
    text = "\"'; DROP TABLE x; -- %s \\u0041 \n\t\N{ELECTRIC PLUG} <b>"

    for key, sent in (("123", "007"), ("null", '{"a": 1}'), ("%s", text)):
        order = live.request(A, "POST", "orders/", rig.order(text=sent, client_order_id=key)).json()
        assert (rig.stored(order)["text"], rig.stored(order)["client_order_id"]) == (sent, key)


def test_lists_filter_and_page(rig):
    for state in ("ACTI", "HIBE", "ACTI", "ACTI"):
        rig.buy(A, 1, 50, state=state)

    page = rig.get(A, "orders/?state=ACTI&page_size=2")
    rest = rig.get(A, page["next"])

    assert ([order["id"] for order in page["results"] + rest["results"]], rest["next"]) == ([1, 3, 4], None)
    assert rig.results(A, "orders/?first=newest")[0]["id"] == 4
