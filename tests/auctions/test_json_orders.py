"""Orders sent as JSON meet the rules of the files, and their faults name the order and the field."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auctions.files import json_orders
from base.wire import encode
from tests.auctions.day_ahead import DayAhead, block, flat, linear
from tests.support.rig import A, B
from tests.webgui.support import text_of


@pytest.fixture
def desk(rig):
    rig.lift_rules(A)
    return DayAhead(rig)


def test_orders_are_stored_as_sent_and_what_is_read_can_be_sent_back(rig, desk):
    points = [["-500.00", "10.0"], ["80.10", "10.0"], ["80.10", "-0.3"], ["4000.00", "-0.3"]]
    numbers = b'{"orders": [{"portfolio": "tm001-t01", "bidding_level": "nl", "curves": [{"period": 96, "points": '
    numbers += b"[[-500, 10], [80.1, 10], [80.1, -0.3], [4e3, -0.3]]}]}]}"
    receipt = desk.post("linear", numbers).json()
    parent, child = desk.submit("block", block(-5, -5, id=7), block(0, "-2.5", price="41.07", id=8, parent=7))

    assert desk.orders("linear")[0]["curves"] == [{"period": 96, "points": points}]
    stored = desk.orders("block")[1]
    assert (stored["block_code"], stored["parent"], stored["price"]) == ("C02", parent, "41.07")
    assert stored["volumes"] == ["0.0", "-2.5", *["0.0"] * 94]
    original = desk.get(f"submissions/{receipt['id']}/file/")
    assert (original.content, original["Content-Disposition"][-6:]) == (numbers, '.json"')
    for kind, lines in (("linear", [1]), ("block", [1, 2])):
        again = desk.upload(kind, *desk.orders(kind))
        assert [(order["action"], order["line"]) for order in again["orders"]] == [("unchanged", n) for n in lines]
        assert desk.post(kind, desk.get(f"{kind}-orders/export/").content).json()["unchanged"] == len(lines)
    desk.submit("block", stored | {"price": 42})
    history = rig.results(A, f"{desk.path}block-orders/{child}/history/")
    assert [(each["version"], each["order"]["price"]) for each in history] == [(1, "41.07"), (2, "42.00")]


def test_previews_keys_and_replace_work_as_for_files(desk):
    (old,) = desk.submit("block", block(-1))
    orders, key = (block(-2), block(-3)), {"Idempotency-Key": "k"}
    preview = desk.upload("block", *orders, query="preview=true&replace=true")
    assert (preview["created"], preview["deleted"], preview["omts"]) == (2, 1, 2)
    assert [order["id"] for order in desk.orders("block")] == [old]

    query = f"replace=true&digest={preview['digest']}"
    assert desk.upload("block", block(-4), query=query).status == 409
    first, repeat = (desk.upload("block", *orders, query=query, **key) for _ in range(2))

    assert (first.status, repeat.status, repeat.body) == (201, 200, first.body)
    assert [order["volumes"][0] for order in desk.orders("block")] == ["-2.0", "-3.0"]
    assert desk.upload("block", block(-4), query=query, **key).refusal == (409, 90015)


def test_each_order_counts_toward_throttling(rig, desk):
    rig.set_rules(A, short={"window": 10, "l1": 2, "l2": 3, "tolerance": 5, "cooldown": 5})

    desk.upload("block", *(block(-volume) for volume in range(1, 5)))

    assert desk.upload("block", block(-9)).status == 429


def test_each_fault_names_its_order_and_field_and_nothing_is_stored(rig, desk):
    def curve(*points):
        return [*flat(1), {"period": 2, "points": points}]

    place = {"portfolio": "TM001-T01", "auction": "DA", "bidding_level": "NL"}
    rig.operate("POST", "quantity-limits/", place | {"value": 50})
    for kind, order, code, field in [
        ("linear", linear(curve([-500, 1], [4000, "0.05"])), 90422, "curves[1].points[1][1]"),
        ("linear", linear(curve([-500, 1], [3000, 1])), 90429, "curves[1].points[1][0]"),
        ("linear", linear(curve([-500, 1], [4000, 2])), 90428, "curves[1].points[1][1]"),
        ("linear", linear(curve([-500, 51], [4000, 51])), 90413, "curves[1].points[0][1]"),
        ("linear", linear(flat(1, 1, 97)), 90424, "curves[1].period"),
        ("linear", linear(flat(1) + flat(2)), 90425, "curves[1].period"),
        ("linear", linear(level="de"), 91205, "bidding_level"),
        ("linear", linear(portfolio="TM002-T01"), 90404, "portfolio"),
        ("linear", linear(id=5), 90408, "id"),
        ("linear", linear(curve([-500, 1], [4000])), 102, "curves[1].points[1]"),
        ("linear", linear(price=1), 102, "price"),
        ("block", block(price="4000.01"), 90423, "price"),
        ("block", block(price="1,5"), 102, "price"),
        ("block", block(1, 0, -1), 90434, "volumes[2]"),
        ("block", block(0), 90435, "volumes"),
        ("block", block(*[0] * 96, 1), 90424, "volumes[96]"),
        ("block", block(0, -51), 90413, "volumes[1]"),
        ("block", block(id=1), 90431, "id"),
        ("block", block(id=2, parent=3), 90409, "parent"),
        ("block", block(id=2, parent=1, block_code="C01"), 90433, "parent"),
        ("block", block(level="X"), 90405, "bidding_level"),
        ("block", {"portfolio": "TM001-T01", "bidding_level": "NL", "price": 1}, 2031, "volumes"),
    ]:
        sound = linear(level="DE") if kind == "linear" else block(level="DE", id=1)
        assert desk.faults(kind, sound, order) == [(code, 1, f"orders[1].{field}")]

    assert desk.upload("linear", linear(flat(1) + flat(2))).error["message"] == (
        "Period 1 of this order is already at orders[0].curves[0]. Give each period one curve."
    )
    for body in (b'{"orders": [', b'{"orders": []}', b"{}", encode([block()]), b'{"orders":' + b"[" * 99_999):
        assert desk.post("block", body).status_code == 400
    assert desk.orders("linear") == desk.orders("block") == []


def test_a_version_guards_a_colleagues_change(rig, desk):
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    rig.operate("PATCH", "portfolios/TM001-T01/", {"rights": {A: "write", colleague: "write"}})
    for kind, order, change in (("linear", linear(), {"curves": flat(9)}), ("block", block(), {"price": 9})):
        desk.submit(kind, order)
        (read,) = desk.orders(kind)
        desk.submit(kind, read | change, user=colleague)

        assert desk.faults(kind, read) == [(90440, 0, "orders[0].version")]
        assert desk.faults(kind, read, user=B) == [(90404, 0, "orders[0].portfolio")]


def test_a_body_that_is_too_long_is_refused_before_it_is_checked(desk):
    values = b'{"orders": [' + b"0," * json_orders.MAX_VALUES + b"0,0]}"
    curves = [linear(flat(1, *range(1, 911)), portfolio=f"P{n}") for n in range(11)]

    assert "at most 1,500,000 values" in desk.post("block", values).text
    assert desk.faults("block", *[block()] * 10_001) == desk.faults("linear", *curves) == [(102, None, "orders")]


def test_the_page_sends_json_to_the_api(rig, desk):
    file = SimpleUploadedFile("bids.json", encode({"orders": [block()]}))

    page = rig.browser(A).post(f"/auctions/{desk.id}/block/upload/", {"file": file})

    assert "Send JSON to the REST API" in text_of(page)
