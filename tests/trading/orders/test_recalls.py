"""Recall and cancellation, and what they do to cash, positions and statistics."""

import pytest
from django.urls import reverse

from base import services
from base.wire import encode
from members.roles import Role
from reference import kinds
from risk.cash_value import PREDEFINED
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.support import offer, public_events, set_product, told_since, trade
from trading.gateway.gateway import PendingCommand

SOON = "2027-01-12 17:00-18:00"
"""It closes 55 minutes after the rig's start."""


def told(rig, seq):
    return [told_since(rig, seq, user) for user in (A, B, C, OPERATOR)]


def currents(rig):
    return [rig.cash(user)["current"] for user in (A, B)]


def figures(rig):
    (row,) = rig.results("VENDOR01", f"statistics/?contract={rig.hour}&area=NL")
    return [row[name] for name in ("last", "high", "low", "volume", "weighted_average", "trades")]


def test_a_request_waits_in_the_queue_and_a_grant_undoes_the_trade_but_restores_no_order(rig):
    trade(rig, A, B, 10, 50)
    seq = rig.seq

    asked = rig.send(A, "recall", id=1, reason="Mistyped")
    assert (asked["state"], asked["sell_member"], currents(rig)) == ("RREQ", None, ["999500.00", "1000500.00"])
    (waiting,) = rig.results(OPERATOR, "recalls/")
    assert (waiting["trade"]["id"], waiting["user"], waiting["reason"]) == (1, A, "Mistyped")
    assert rig.send(OPERATOR, "grant_recall", id=1, revision=1).refusal == (409, 2011)
    assert rig.send(OPERATOR, "grant_recall", id=1, revision=2)["state"] == "RGRA"

    assert (currents(rig), rig.states(), rig.results(OPERATOR, "recalls/")) == (["1000000.00"] * 2, ["IACT"] * 2, [])
    assert told(rig, seq) == [[54, 56, 57, 72], [54, 56, 57, 72], [56, 72], [62, 56, 59, 72]]
    assert [data["state"] for _, data in public_events(rig, seq)] == ["RREQ", "RGRA"]
    assert [
        word for word in (A, "TM001", "Mistyped") if word in str(rig.events(after=seq, audience="member:TM002"))
    ] == []
    assert rig.get(A, "throttling/")["short"]["load"] == 1


def test_a_rejected_recall_leaves_the_trade_which_can_still_be_cancelled(rig):
    trade(rig, A, B, 10, -50)
    seq = rig.seq
    rig.send(OPERATOR, "recall", id=1, on_behalf_of=B)

    assert (rig.send(OPERATOR, "reject_recall", id=1)["state"], currents(rig)) == ("RREJ", ["1000500.00", "999500.00"])
    assert (rig.send(OPERATOR, "cancel_trade", id=1)["state"], currents(rig)) == ("CNCL", ["1000000.00"] * 2)
    assert told(rig, seq) == [
        [54, 56, 58, 73, 133, 135],
        [55, 56, 58, 73, 133, 135],
        [56, 73, 135],
        [63, 56, 60, 73, 134, 135],
    ]


@pytest.mark.parametrize(
    ("history", "codes"),
    [  # recall, grant, reject, cancel
        ([], [None, 1136, 1136, None]),
        (["recall"], [3006, None, None, None]),
        (["recall", "grant_recall"], [3005, 3001, 3001, 3018]),
        (["recall", "reject_recall"], [3004, 1136, 1136, None]),
        (["recall", "cancel_trade"], [3002, 3002, 3002, 3002]),
    ],
)
def test_what_each_state_refuses(rig, history, codes):
    for op, code in zip(("recall", "grant_recall", "reject_recall", "cancel_trade"), codes, strict=True):
        made = trade(rig, A, B, 1, 50)
        *_, answer = (rig.send(A if step == "recall" else OPERATOR, step, id=made) for step in (*history, op))
        assert (answer.refusal if code else answer.status) == ((422, code) if code else 200), op


def test_only_a_party_asks_and_only_within_the_window(rig):
    reader = rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001")
    rig.create(kinds.GROUPS, code="SECOND", name="Second", member="TM001", products=[HOUR], areas=["NL"])
    apart = rig.add_user("APART", Role.TRADER, "TM001", ["SECOND"])
    for _ in range(2):
        trade(rig, A, B, 1, 50)
    rig.send(B, "accept_offer", id=rig.buy(A, 1, 50, **offer())["id"])
    rig.switch(kinds.GROUPS, "TM002-BG", "suspend")
    cases = [
        (C, 1, (404, 12534)),
        (A, 9, (404, 2005)),
        (reader, 1, (403, 10017)),
        (apart, 1, (403, 10030)),
        (B, 1, (403, 10002)),
        (A, 3, (422, 3017)),
    ]
    assert [rig.send(user, "recall", id=made).refusal for user, made, _ in cases] == [
        refusal for _, _, refusal in cases
    ]
    assert rig.send(A, "recall", id=1, reason="x" * 251).refusal == (422, 1017)
    rig.operate("POST", "halts/", {"scope": "market"})

    rig.pass_time(minutes=5)
    assert rig.send(A, "recall", id=1).status == 200
    rig.pass_time(microseconds=1)
    seq = rig.seq
    assert (rig.send(A, "recall", id=2).refusal, told(rig, seq)) == ((422, 2013), [[61], [], [], []])
    assert rig.send(OPERATOR, "cancel_trade", id=3).status == 200


def test_a_product_can_refuse_small_recalls_and_those_near_delivery(rig):
    set_product(rig, recall_minutes=120, recall_ends_minutes_before=30, min_recall_amount="100")
    soon = {"contract": rig.contract(SOON)}
    small, enough, early = (trade(rig, A, B, 2, price, **soon) for price in ("49.99", "-50", "50"))
    assert rig.send(A, "recall", id=small).refusal == (422, 3008)
    assert rig.send(A, "recall", id=enough).status == 200

    rig.pass_time(minutes=31)
    late = trade(rig, A, B, 2, 50, **soon)
    assert [rig.send(A, "recall", id=made).error["code"] for made in (early, late)] == [2012, 3007]
    rig.pass_time(hours=1)
    assert rig.send(A, "recall", id=early).refusal == (422, 3000)
    assert [
        rig.send(OPERATOR, op, id=made).status for op, made in (("grant_recall", enough), ("cancel_trade", late))
    ] == [200, 200]


def test_a_restricted_member_can_still_ask_for_a_recall(rig):
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})
    trade(rig, A, B, 1, 50)

    assert (rig.buy(A, 1, 50).status, rig.send(A, "recall", id=1).status) == (429, 200)


def test_undoing_a_sale_that_was_spent_needs_confirming_and_then_breaches(rig):
    rig.set_limit(B, 100)
    trade(rig, A, B, 10, 50)
    rig.buy(B, 10, 40)
    rig.send(A, "recall", id=1)
    seq = rig.seq

    for op in ("grant_recall", "cancel_trade"):
        answer = rig.send(OPERATOR, op, id=1)
        assert (answer.refusal, "TM002 at -300.00 EUR" in answer.error["message"], rig.seq) == ((409, 3019), True, seq)
    assert rig.send(OPERATOR, "grant_recall", id=1, confirm=True).status == 200

    assert (rig.states()[-1], rig.cash(B)["current"], told_since(rig, seq, B)) == ("HIBE", "100.00", [57, 72, 158])


def test_an_undone_trade_leaves_the_position_in_every_process(rig):
    rig.operate("POST", "volume-limits/", {"product": HOUR, "member": "TM001", "max_position": 10})
    other = rig.twin()
    bought = trade(rig, A, B, 10, 50)
    trade(other, B, A, 15, 50)
    assert other.sell(A, 6, 50).error["free"] == "5.0"

    assert rig.send(OPERATOR, "cancel_trade", id=bought).refusal == (409, 3019)
    assert rig.send(OPERATOR, "cancel_trade", id=bought, confirm=True).status == 200

    for process in (rig, other, rig.twin()):
        assert process.buy(A, 26, 50).error["free"] == "25.0"
    services.use(rig)
    assert (
        rig.get(A, f"cash/what-if/?contract={rig.hour}&area=NL&side=BUY&price=1&quantity=1")["max_quantity"] == "25.0"
    )


def test_the_value_last_charged_is_credited_also_after_a_reset(rig):
    trade(rig, A, B, 10, 50)
    rig.set_parameters(PREDEFINED._replace(a_trade_buy_positive=200))
    rig.operate("POST", "cash-limits/reset/")

    rig.send(OPERATOR, "cancel_trade", id=1)
    rig.set_parameters(PREDEFINED)

    assert currents(rig) == ["1001000.00", "999500.00"]
    assert [(line["kind"], line["value"]) for line in rig.results(A, "cash/explanation/?currency=EUR")] == [
        ("credit", "-1000.00")
    ]
    assert "recalled or cancelled since" in rig.browser(A).get(reverse("cash-member", args=["TM001"])).text
    rig.operate("POST", "cash-limits/reset/")
    assert currents(rig) == ["1000000.00"] * 2


def test_statistics_follow_the_trades_that_stand(rig):
    for quantity, price in ((1, 40), (2, 50), (4, "60.01")):
        trade(rig, A, B, quantity, price)
    assert figures(rig) == ["60.01", "60.01", "40.00", "7.0", "54.291429", 3]
    rig.restart()

    rig.sell(B, 2, 45)
    commands = [
        (OPERATOR, "cancel_trade", {"id": 3}),
        (A, "enter", rig.order(quantity=1)),
        (A, "enter", rig.order(quantity=1)),
        (OPERATOR, "cancel_trade", {"id": 5}),
    ]
    for user, op, fields in commands:
        rig.exchange.gateway.submit(PendingCommand(rig.caller(user), lambda: None), op, encode(fields))
    rig.exchange.sequencer.drain()
    assert figures(rig) == ["45.00", "50.00", "40.00", "4.0", "46.25", 3]
    assert [t["state"] for t in rig.results(C, "public-trades/?first=newest&area=NL")] == [
        "CNCL",
        "ACTI",
        "CNCL",
        "ACTI",
        "ACTI",
    ]

    for made in (1, 2, 4):
        rig.send(OPERATOR, "cancel_trade", id=made)
    assert figures(rig) == [None, None, None, "0.0", None, 0]


def test_statistics_are_paged_without_losing_a_market_area(rig):
    for area in ("NL", "DE-AMP"):
        for contract in (rig.hour, rig.contract(SOON)):
            trade(rig, A, B, 1, 50, area=area, contract=contract)
    rows, address = [], "statistics/?page_size=1"
    while address:
        page = rig.get(C, address)
        rows, address = rows + page["results"], page["next"]

    assert len({(row["contract"], row["market_area"]) for row in rows}) == len(rows) == 4
    rig.pass_time(hours=1)
    assert len(rig.results(C, f"statistics/?state=open&product={HOUR}")) == 2
    assert [rig.request(C, "GET", f"statistics/?{name}=NONE").status for name in ("area", "product")] == [404, 404]


def test_a_request_that_comes_too_late_is_announced_once(rig):
    made = trade(rig, A, B, 1, 50)
    rig.pass_time(minutes=6)

    assert [rig.send(A, "recall", id=made).status for _ in range(3)] == [422] * 3
    assert rig.told(A).count(61) == 1
