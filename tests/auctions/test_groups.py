"""Exclusive groups and loops on their way through a session: FRA, in GBP, with periods of four hours."""

from decimal import Decimal

import pytest

from auctions import groups
from auctions.models import BiddingLevel, PortfolioRight, Session
from auctions.results import api, process, solver
from auctions.tasks import clear_sessions
from base.units import ONE
from risk.cash_value import PREDEFINED
from risk.models import BidReservation
from tests.auctions import day_ahead
from tests.auctions.results.support import finish, step
from tests.auctions.support import block, curve, grouped
from tests.support.rig import A, B
from tests.webgui.support import rows_of, text_of

BATTERY = grouped("C88", 1, price=3, volumes=10), grouped("C88", 1, price=8, volumes=";-10")
CHOICES = [grouped("C04", 1, price=price, volumes=mw) for price, mw in ((10, 10), (5, "15;15"), (2, ";20"))]
"""Alone they would reserve 400, 600 and 160."""


@pytest.fixture(autouse=True)
def _market(rig, desk, monkeypatch):
    Session.objects.filter(id=desk.id).update(price_rule="marginal")
    rig.set_limit(A, 1_000, "GBP")
    monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
    monkeypatch.setattr(api, "_pause", clear_sessions)


def used(rig):
    assert rig.differences() == []
    return Decimal(rig.cash(A, "GBP")["consumption"])


def ties(orders):
    return [(order["block_code"], order["parent"], order["group"]) for order in orders]


def test_groups_are_stored_kept_in_the_history_and_upload_again_unchanged(rig, desk):
    preview = desk.upload("block", *BATTERY, query="preview=true")["orders"][0]
    assert preview["summary"] == "buys 10.0 MW in period 1 at 3.00, in loop 1"
    assert (preview["values"][1]["name"], preview["values"][1]["new"]) == ("group", "loop 1")
    ids = desk.submit("block", *BATTERY, *CHOICES[:2])
    stored = desk.orders("block")
    assert ties(stored) == [("C88", None, 1)] * 2 + [("C04", None, 1)] * 2
    assert [each["order"] for each in rig.results(A, f"{desk.path}block-orders/history/")] == stored

    for kind in ("csv", "xlsx"):
        assert desk.post("block", desk.get(f"block-orders/export/?type={kind}").content).json()["unchanged"] == 4
    assert day_ahead.DayAhead(rig, "FRA").upload("block", *stored)["unchanged"] == 4
    assert (
        "join stored ones in exclusive group 1" in desk.upload("block", CHOICES[2], query="preview=true")["warnings"][0]
    )
    client, screen = rig.browser(A), f"/auctions/{desk.id}/block/"
    assert "at 3.00 C88 1 1 3.00" in text_of(client.get(screen))
    page = text_of(client.get(f"{screen}{ids[0]}/"))
    assert f"Loop 1 Its two blocks are accepted together or not at all. {ids[0]} C88" in page
    assert [str(each) in page for each in ids] == [True, True, False, False]


def test_a_faulty_group_changes_nothing_and_names_its_cell(desk, monkeypatch):
    monkeypatch.setattr(groups, "MAX_EXCLUSIVE", 2)
    for rows, fault in (
        ([grouped("C04", "")], (91890, 2, "BlockPRM")),
        ([grouped("C04", 0)], (90423, 2, "BlockPRM")),
        (CHOICES, (91892, 4, "BlockPRM")),
        (BATTERY[:1], (91893, 2, "BlockPRM")),
        ([*BATTERY, grouped("C88", 1)], (91893, 4, "BlockPRM")),
        ([BATTERY[0], grouped("C88", 1, price=99)], (90423, 3, "Price")),
        ([grouped("C04", 1, order=1), block(2, 1)], (91894, 3, "BlockPRM")),
    ):
        assert desk.faults("block", *rows) == [fault]
    assert [fault[0] for fault in desk.faults("block", BATTERY[0], grouped("C88", 1, level="DLH"))] == [91893] * 2
    assert desk.orders("block") == []

    parent, _ = desk.submit("block", block(1), block(2, 1))
    assert desk.faults("block", grouped("C04", 1, order=parent)) == [(91894, 2, "BlockCode")]


def test_json_names_the_group_as_the_field_at_fault(rig):
    desk = day_ahead.DayAhead(rig)
    for more, code in (
        ({"block_code": "C04"}, 91890),
        ({"group": 1}, 91891),
        ({"block_code": "C04", "group": 1, "parent": 2}, 91891),
        ({"block_code": "C88", "group": 1}, 91893),
    ):
        assert desk.faults("block", day_ahead.block(**more)) == [(code, 0, "orders[0].group")]
    desk.submit("block", day_ahead.block(block_code="C88", group=4), day_ahead.block(-5, block_code="C88", parent=4))
    assert ties(desk.orders("block")) == [("C88", None, 4)] * 2


def test_one_block_of_a_loop_can_change_but_cannot_leave_alone(rig, desk):
    buy, sell = desk.submit("block", *BATTERY)
    desk.submit("block", grouped("C88", 1, order=buy, price=4, volumes=10))
    assert used(rig) == 160
    assert desk.faults("block", block(sell)) == desk.faults("block", BATTERY[0]) == [(91893, 2, "BlockPRM")]
    assert desk.faults("block", grouped("C88", 1, order=buy), query="replace=true") == [(91893, 2, "BlockPRM")]

    path = f"{desk.path}block-orders/{sell}/"
    assert rig.request(A, "DELETE", path).refusal == (409, 91895)
    assert f"the other block of its loop, {buy}" in text_of(
        rig.browser(A).get(f"/auctions/{desk.id}/block/{sell}/delete/")
    )
    rig.request(A, "DELETE", f"{path}?confirm=true")
    assert (desk.orders("block"), used(rig)) == ([], 0)


def test_an_older_export_does_not_undo_a_colleagues_change_of_group(rig, desk):
    colleague = rig.add_user("SECOND", "trader", member="TM001")
    PortfolioRight.objects.create(portfolio_id="TM001-T01", user_id=colleague, may_write=True)
    (order,) = desk.submit("block", grouped("C04", 1))
    older = desk.get("block-orders/export/").content
    desk.submit("block", grouped("C04", 2, order=order), user=colleague)
    assert "changed the exclusive group or loop" in desk.post("block", older).json()["errors"][0]["message"]


def test_a_level_takes_the_kinds_that_it_allows(desk):
    BiddingLevel.objects.update(allows_c04=False)
    assert desk.faults("block", CHOICES[0], *BATTERY) == [(90406, 2, "BlockCode")]
    BiddingLevel.objects.update(allows_c01=False, allows_c02=False)
    assert desk.faults("block", *BATTERY) == [(90406, 2, "BlockCode"), (90406, 3, "BlockCode")]


def test_a_group_reserves_for_its_dearest_block_as_it_changes(rig, desk):
    first, dearest, last = desk.submit("block", *CHOICES)
    assert used(rig) == 600
    rig.set_parameters(PREDEFINED._replace(a_order_buy_positive=150))
    assert used(rig) == 900
    rig.set_parameters(PREDEFINED)
    rig.request(A, "DELETE", f"{desk.path}block-orders/{dearest}/")
    assert used(rig) == 400
    desk.submit("block", grouped("C04", 2, order=first, volumes=10))
    assert used(rig) == 400 + 160
    assert desk.upload("block", grouped("C04", 1, volumes=15), query="preview=true")["cash"]["needed"] == "440.00"

    BidReservation.objects.filter(id=last).update(value=1)
    assert f"The group of block {last} does not reserve the most that it could cost." in rig.differences()
    BidReservation.objects.filter(id=last).update(value=160 * ONE)


def test_a_loop_reserves_for_a_purchase_beyond_its_limit_if_sales_are_not_credited(rig, desk):
    desk.submit("block", *BATTERY)
    assert used(rig) == 3 * 40
    rig.set_parameters(PREDEFINED._replace(a_trade_sell_positive=0))
    assert used(rig) == (3 + 20 - 8) * 40


def test_a_group_counts_against_a_quantity_limit_with_its_largest_volume(desk):
    own = {"portfolio": "TM004-T01"}  # Its limit is 50 MW.
    offers = [grouped("C04", 1, volumes=volumes, **own) for volumes in ("-40;-10", "-30;-45")]
    limits = desk.upload("block", *offers, user="TRADER04")["limits"]
    assert [each["exposure"] for each in limits] == ["40.0", "45.0"]
    assert desk.faults("block", grouped("C04", 2, volumes=";-6", **own), user="TRADER04") == [(90413, 2, "2")]


def test_a_group_that_reserves_cash_is_left_out_whole(rig, desk):
    ids = desk.submit("block", *BATTERY, *CHOICES, grouped("C04", 2))
    rig.set_limit(A, 1, "GBP")
    step(desk, "close")
    assert used(rig) == 0
    for name in ("clear", "publish"):
        step(desk, name)
    assert desk.get("results/").json()["left_out_orders"] == ids[:-1]


def test_the_result_gives_each_block_its_reason(rig, desk):
    """The prices are 5 and 15."""
    rig.set_limit(B, 100_000, "GBP")
    rig.set_limit(A, 100_000, "GBP")
    offers = curve("0;0;5;0;5;-100;20;-100", portfolio="TM002-T01")
    desk.submit("linear", offers, curve("0;100;15;100;15;0;20;0", period=2, portfolio="TM002-T01"), user=B)
    losing = grouped("C88", 2, price=1, volumes=10), grouped("C88", 2, price=12, volumes=";-10")
    ids = desk.submit("block", *BATTERY, *losing, CHOICES[0], CHOICES[2])
    finish(desk)

    outcomes = ["accepted"] * 2 + ["loop_out_of_the_money"] * 2 + ["accepted", "other_block_accepted"]
    assert [each["outcome"] for each in desk.get("results/").json()["blocks"]] == outcomes
    here = f"/{desk.path}results/"
    saved = rows_of(rig.browser(A).get(f"{here}blocks/"))[2]
    assert (saved["outcome"], saved["block_code"], saved["group"]) == (outcomes[2], "C88", "2")
    page = text_of(rig.browser(A).get(here))
    for sentence in (
        f"average 5.00. It trades with block {ids[1]}, the other of its loop, which makes up for the difference.",
        f"average 15.00. It trades with block {ids[0]}, the other of its loop.",
        f"Together with block {ids[3]}, the other of its loop, it would lose 40.00 GBP.",
        f"Other block accepted 0% Block {ids[4]} of its exclusive group was accepted",
    ):
        assert sentence in page
    assert used(rig) == 20 * 4 * 5 - 10 * 4 * 15
