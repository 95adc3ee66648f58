"""Entering, matching and changing orders, through the gateway."""

import pytest

from members.roles import Role
from reference import kinds
from tests.support.rig import HALF_HOUR, OPERATOR, A, B, C
from trading.orders import drafts


def test_an_order_rests_and_is_answered_in_full(rig):
    order = rig.buy(A, "10", "45.5", client_order_id="mine", text="hedge", correlation_id="c-1")

    assert order.status == 201
    assert order.body == {
        "id": 1,
        "revision": 1,
        "state": "ACTI",
        "last_action": "UADD",
        "contract": rig.hour,
        "area": "NL",
        "side": "BUY",
        "price": "45.50",
        "quantity": "10.0",
        "filled": "0.0",
        "type": "LIMIT",
        "restriction": "NON",
        "client_order_id": "mine",
        "member": "TM001",
        "user": "TRADER01",
        "balancing_group": "TM001-BG",
        "text": "hedge",
        "entered_at": "2027-01-12T15:00:00Z",
        "updated_at": "2027-01-12T15:00:00Z",
        **dict.fromkeys(("valid_until", "last_contract", "counterparty", "actor")),
        **dict.fromkeys(("stop_price", "peak", "peak_price_delta", "shown")),
        "trades": [],
        "correlation_id": "c-1",
    }
    assert rig.stored(order).items() < order.body.items()
    assert rig.book() == [[(1, "10.0", "45.50")], []]


def test_price_comes_before_time_and_a_trade_has_the_resting_price(rig):
    rig.sell(A, 1, 52)
    rig.sell(A, 2, 51)
    rig.sell(B, 3, 51)
    rig.sell(B, 4, 53)

    taker = rig.buy(C, 7, "52.99")

    assert taker.fills == [("2.0", "51.00"), ("3.0", "51.00"), ("1.0", "52.00")]
    assert rig.book() == [[(5, "1.0", "52.99")], [(4, "4.0", "53.00")]]


def test_a_part_filled_order_keeps_its_place(rig):
    first, second = rig.sell(A, 10, 50), rig.sell(B, 10, 50)

    rig.buy(C, 4, 50)
    rig.buy(C, 7, 50)

    fills = [(trade["sell_order"], trade["quantity"]) for trade in rig.results(OPERATOR, "trades/")]
    assert fills == [(first["id"], "4.0"), (first["id"], "6.0"), (second["id"], "1.0")]
    assert [rig.stored(first)[name] for name in ("revision", "state", "last_action")] == [3, "IACT", "FEXE"]


def test_the_rest_of_an_ioc_order_neither_rests_nor_reserves(rig):
    rig.sell(A, 3, 50)

    ioc = rig.buy(B, 5, 50, restriction="IOC")
    later = rig.sell(C, 2, 50)

    assert (ioc.fills, ioc["state"], ioc["quantity"], ioc["filled"]) == ([("3.0", "50.00")], "IACT", "2.0", "3.0")
    assert rig.cash(B)["consumption"] == "150.00"
    assert rig.book() == [[], [(later["id"], "2.0", "50.00")]]


def test_a_fok_order_trades_in_full_or_changes_nothing(rig):
    rig.sell(A, 5, 50)
    rig.sell(A, 5, "50.01")
    before, seq = rig.book(), rig.seq

    killed = rig.buy(B, "10.1", "50.01", restriction="FOK")

    assert (killed.status, killed["state"], killed.fills, rig.book()) == (201, "IACT", [], before)
    assert rig.events(after=seq, audience__startswith="book") == []
    assert rig.buy(B, 10, "50.01", restriction="FOK").fills == [("5.0", "50.00"), ("5.0", "50.01")]


def test_delivery_areas_of_one_market_area_share_a_book(rig):
    rig.sell(A, 2, 50, area="DE-AMP")

    assert rig.buy(B, 1, 50, area="NL").fills == []
    assert rig.buy(B, 1, 50, area="DE-TTG").fills == [("1.0", "50.00")]
    assert rig.book("DE-TTG") == rig.book("DE-AMP") == [[], [(1, "1.0", "50.00")]]


def test_a_self_trade_is_allowed_and_marked(rig):
    rig.sell(A, 1, 50)
    rig.buy(A, 1, 50)

    (trade,) = rig.results(A, "trades/")
    assert (trade["self_trade"], trade["sell_order"], trade["buy_order"]) == (True, 1, 2)


@pytest.mark.parametrize(
    ("change", "queue"),
    [
        ({"quantity": "4"}, [1, 2]),
        ({"quantity": "5", "price": "50"}, [1, 2]),
        ({"quantity": "6"}, [2, 1]),
        ({"price": "49.99"}, [2, 1]),
    ],
)
def test_only_a_lower_quantity_keeps_the_place(rig, change, queue):
    rig.buy(A, 5, 50)
    rig.buy(B, 5, 50)

    changed = rig.send(A, "modify", id=1, revision=1, **change)

    assert (changed.status, changed["id"], changed["revision"], changed["last_action"]) == (200, 1, 2, "UMOD")
    assert [order_id for order_id, *_ in rig.book()[0]] == queue


def test_a_modification_sets_the_open_quantity_and_may_match(rig):
    order = rig.buy(A, 10, 50)
    rig.sell(B, 4, 50)
    rig.sell(B, 2, 51)

    changed = rig.send(A, "modify", id=order["id"], price=51, quantity=3)

    assert (changed.fills, changed["quantity"], changed["filled"]) == ([("2.0", "51.00")], "1.0", "6.0")


@pytest.mark.parametrize("op", ["modify", "hibernate", "activate", "delete"])
def test_a_revision_that_a_fill_has_overtaken_is_refused(rig, op):
    order = rig.buy(A, 10, 50)
    rig.sell(B, 4, 50)

    answer = rig.send(A, op, id=order["id"], revision=1, **({"quantity": 10} if op == "modify" else {}))

    assert answer.refusal == (409, 12580)
    assert rig.book() == [[(1, "6.0", "50.00")], []]


def test_a_hibernated_order_is_out_of_the_book_and_comes_back_at_the_end(rig):
    rig.buy(A, 5, 50)
    rig.buy(B, 5, 50)

    hibernated = rig.send(A, "hibernate", id=1)
    assert (hibernated["state"], hibernated["last_action"], rig.cash(A)["consumption"]) == ("HIBE", "UHIB", "0.00")
    assert rig.send(A, "hibernate", id=1).refusal == (422, 1085)

    assert rig.send(A, "activate", id=1)["revision"] == 3
    assert rig.book()[0] == [(2, "5.0", "50.00"), (1, "5.0", "50.00")]
    assert rig.send(A, "activate", id=1).refusal == (422, 1145)


def test_an_order_entered_hibernated_matches_only_once_activated(rig):
    rig.sell(B, 5, 50)

    order = rig.buy(A, 5, 50, state="HIBE")
    changed = rig.send(A, "modify", id=order["id"], price=51)

    assert (order.fills, changed.fills, changed["state"]) == ([], [], "HIBE")
    assert rig.send(A, "activate", id=order["id"]).fills == [("5.0", "50.00")]


def test_a_deleted_order_stays_deleted(rig):
    rig.buy(A, 5, 50)

    deleted = rig.send(A, "delete", id=1)

    assert (deleted["state"], deleted["last_action"], rig.book()) == ("IACT", "UDEL", [[], []])
    for op in ("delete", "activate", "hibernate"):
        assert rig.send(A, op, id=1).refusal == (422, 1155)


def test_another_members_order_looks_like_none(rig):
    rig.buy(A, 5, 50)

    foreign, missing = rig.send(B, "delete", id=1), rig.send(B, "delete", id=2)

    assert foreign.refusal == missing.refusal == rig.request(B, "GET", "orders/1/").refusal == (404, 2014)
    assert rig.results(B, "orders/") == []


def test_a_colleague_may_change_the_orders_of_its_own_groups_only(rig):
    rig.create(kinds.GROUPS, code="OTHER", name="Other", member="TM001")
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    stranger = rig.add_user("STRANGER", Role.TRADER, "TM001", groups=["OTHER"])
    rig.buy(A, 5, 50)

    assert rig.send(stranger, "delete", id=1).refusal == (403, 10029)
    assert rig.buy(stranger, 1, 50).refusal == (403, 12554)
    assert rig.send(colleague, "delete", id=1).status == 200


@pytest.mark.parametrize(
    ("fields", "refusal", "field"),
    [
        ({"price": "50.001"}, (422, 1125), "price"),
        ({"price": "50.0000000001"}, (422, 1125), "price"),
        ({"price": "9999.01"}, (422, 1001), "price"),
        ({"price": "-9999.01"}, (422, 1001), "price"),
        ({"quantity": "0.15"}, (422, 1126), "quantity"),
        ({"quantity": "0"}, (422, 1000), "quantity"),
        ({"quantity": "-1"}, (422, 1000), "quantity"),
        ({"quantity": "999.1"}, (422, 1000), "quantity"),
        ({"contract": 10**6}, (404, 2022), "contract"),
        ({"area": "AT"}, (404, 2008), "area"),
        ({"area": "GB"}, (422, 12555), "area"),
        ({"balancing_group": "TM002-BG"}, (403, 10022), "balancing_group"),
        ({"text": "x" * 251}, (422, 1017), "text"),
        ({"type": "ICEBERG"}, (422, 1021), "peak"),
        ({"state": "HIBE", "restriction": "IOC"}, (422, 1076), "state"),
    ],
)
def test_an_order_against_a_market_rule_changes_nothing(rig, fields, refusal, field):
    seq = rig.seq

    answer = rig.send(A, "enter", **rig.order() | fields)

    assert (answer.refusal, answer.error["field"], rig.seq) == (refusal, field, seq)


def test_the_ends_of_the_ranges_are_allowed(rig):
    assert rig.sell(A, 999, 9999, text="x" * 250).status == rig.buy(A, "0.1", -9999).status == 201


def test_a_members_open_orders_are_bounded(rig, monkeypatch):
    monkeypatch.setattr(drafts, "MAX_OPEN_ORDERS_PER_MEMBER", 2)

    assert [rig.buy(A, 1, 50).status for _ in range(3)] == [201, 201, 422]
    assert rig.buy(B, 1, 50).status == 201


def test_all_means_the_users_own_orders_that_match_the_filters(rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    british = rig.contract("2027-01-13 12:00-12:30", HALF_HOUR)
    rig.buy(A, 1, 50)
    rig.sell(A, 1, 60)
    rig.buy(A, 1, 50, contract=british, area="GB")
    rig.buy(colleague, 1, 50)
    rig.buy(B, 1, 50)

    def changed(action, **filters):
        return [(o["id"], o["state"]) for o in rig.send(A, "all", action=action, **filters)["results"]]

    assert changed("hibernate", side="SELL") == [(2, "HIBE")]
    assert changed("hibernate") == [(1, "HIBE"), (3, "HIBE")]
    assert changed("activate", product=HALF_HOUR) == [(3, "ACTI")]
    assert changed("delete", area="NL", contract=rig.hour) == [(1, "IACT"), (2, "IACT")]
    assert changed("delete") == [(3, "IACT")]
    assert [order_id for order_id, *_ in rig.book()[0]] == [4, 5]


def test_activating_all_is_all_or_nothing(rig):
    rig.sell(B, 1, 50)
    rig.set_limit(A, 1_000)
    rig.buy(A, 12, 50, state="HIBE")
    rig.buy(A, 12, 50, state="HIBE")
    seq = rig.seq

    assert rig.send(A, "all", action="activate").refusal == (422, 12105)

    assert rig.seq == seq
    assert rig.buy(C, 1, 50).fills == [("1.0", "50.00")]


@pytest.mark.parametrize("filters", [{"product": "Hour"}, {"area": "nl"}, {"contract": 10**30}])
def test_a_misspelt_filter_does_not_pass_for_nothing_to_cancel(rig, filters):
    assert rig.send(A, "all", action="delete", **filters).status == 404


def test_a_restart_keeps_the_queue_and_the_numbering(rig):
    rig.sell(A, 1, 50)
    rig.sell(B, 2, 50)
    rig.send(A, "modify", id=1, quantity=3)

    rig.restart()

    taker = rig.buy(C, 5, 50)
    assert (taker["id"], taker.fills) == (3, [("2.0", "50.00"), ("3.0", "50.00")])
