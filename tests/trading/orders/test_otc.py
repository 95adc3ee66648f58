"""OTC offers, and trades that an operator registers."""

from datetime import timedelta

import pytest

from members.roles import Role
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, QUARTER, START, A, B, C
from tests.trading.support import block, offer, public_events, set_area, set_product, stop, told_since


def told(rig, seq):
    return [told_since(rig, seq, user) for user in (A, B, C, OPERATOR)]


def registration(rig, **more):
    orders = [{"side": "SELL", "user": B, "area": "NL"}, {"side": "BUY", "user": A, "area": "NL"}]
    return {"type": "OPT", "contract": rig.hour, "price": "50", "quantity": "10", "orders": orders} | more


def test_an_offer_goes_from_entry_to_acceptance_outside_the_book(rig):
    rig.sell(C, 10, 40, area="DE-AMP")
    waiting = rig.buy(C, 1, 60, area="DE-AMP", **stop("50"))
    seq = rig.seq
    order = rig.buy(A, 10, 50, area="DE-AMP", text="secret", client_order_id="secret", **offer())
    assert (order.fills, rig.cash(A)["consumption"], rig.cash(B)["consumption"]) == ([], "500.00", "0.00")
    rig.send(A, "modify", id=order["id"], price="55")
    (shown,) = rig.results(B, "offers/?state=ACTI")
    assert (shown["member"], shown["side"], shown["price"], rig.results(C, "offers/")) == ("TM001", "BUY", "55.00", [])

    assert rig.send(B, "accept_offer", id=order["id"], revision=1).refusal == (409, 1049)
    accepted = rig.send(B, "accept_offer", id=order["id"], revision=2, area="DE-TTG", client_order_id="k")

    assert (accepted.status, accepted.fills, accepted["side"], accepted["area"]) == (
        200,
        [("10.0", "55.00")],
        "SELL",
        "DE-TTG",
    )
    assert [rig.cash(user)["consumption"] for user in (A, B)] == ["550.00", "-550.00"]
    (trade,) = rig.results(B, "trades/")
    assert (trade["type"], trade["buy_member"], trade["buy_order"]) == ("OTC", "TM001", None)
    assert told(rig, seq) == [[24, 32, 42, 71], [27, 32, 39, 71], [71], [71]]
    assert (public_events(rig, seq), rig.results(C, "public-trades/"), rig.stored(waiting)["type"]) == ([], [], "STOP")
    assert "55" not in rig.results(C, "messages/")[0]["text"]
    seen_by_receiver = str([rig.events(after=seq, audience="member:TM002"), rig.results(B, "messages/")])
    assert "secret" not in seen_by_receiver
    assert A not in seen_by_receiver
    assert rig.send(B, "accept_offer", id=order["id"], area="DE-TTG", client_order_id="k")["id"] == accepted["id"]
    assert rig.send(B, "accept_offer", id=order["id"]).refusal == (422, 1083)


def test_an_offer_that_is_rejected_withdrawn_or_out_of_date_frees_its_cash(rig):
    for _ in range(3):
        rig.buy(A, 10, 50, valid_until=START + timedelta(minutes=1), **offer())
    seq = rig.seq

    assert [len(rig.results(B, f"offers/?member={member}")) > 0 for member in ("TM002", "TM003")] == [True, False]
    rejected = rig.send(B, "reject_offer", id=1, correlation_id="mine")
    assert (rejected["last_action"], rejected["correlation_id"]) == ("UREJ", "mine")
    rig.send(A, "delete", id=2)
    rig.send(A, "hibernate", id=3)
    assert rig.send(B, "accept_offer", id=3).refusal == (422, 1083)
    rig.send(A, "activate", id=3)
    rig.pass_time(minutes=1)

    assert (rig.states(), rig.cash(A)["consumption"]) == (["IACT"] * 3, "0.00")
    assert told(rig, seq)[:2] == [[38, 28, 28, 24, 28], [35, 31, 31, 27, 31]]
    assert [data["last_action"] for kind, data in rig.events(after=seq) if kind == "offer"] == [
        "UREJ",
        "UDEL",
        "UHIB",
        "UADD",
        "SDEL",
    ]


def test_the_receiver_is_checked_at_acceptance_and_a_refusal_leaves_the_offer(rig):
    rig.set_limit(B, 1_499)
    rig.sell(A, 10, 50, **block(rig) | offer())
    seq = rig.seq

    assert (rig.send(B, "accept_offer", id=1).refusal, rig.seq) == ((422, 12105), seq)
    rig.set_limit(B, 1_500)
    assert rig.send(B, "accept_offer", id=1).fills == [("10.0", "50.00")]
    assert rig.cash(B)["current"] == "0.00"


def test_an_offer_needs_a_counterparty_that_could_accept_it(rig):
    for code, areas, products in (
        ("IDLE", ["NL"], [HOUR]),
        ("ELSEWHERE", ["GB"], [HOUR]),
        ("OTHER", ["NL"], [QUARTER]),
    ):
        rig.create(kinds.GROUPS, code=code, name=code, member="TM002", products=products, areas=areas)
    rig.add_user("READER", Role.TRADER_READ_ONLY, "TM002", ["IDLE"])
    rig.change(kinds.GROUPS, "TM003-BG", otc_enabled=False)
    cases = {
        None: 1018,
        "NOBODY": 2016,
        "TM001-BG": 90016,
        "TM003-BG": 1035,
        "OTHER": 1033,
        "ELSEWHERE": 1080,
        "IDLE": 1092,
    }

    assert {group: rig.buy(A, 1, 50, type="OTC", counterparty=group).error["code"] for group in cases} == cases
    assert rig.buy(C, 1, 50, **offer()).refusal == (422, 1037)
    assert rig.buy(A, 1, 50, restriction="IOC", **offer()).refusal == (422, 1027)
    assert rig.buy(A, 1, 50, state="HIBE", **offer()).refusal == (422, 1086)
    set_product(rig, otc_only=True)
    assert rig.buy(A, 1, 50, **offer()).status == 201
    set_product(rig, allows_otc=False)
    assert rig.buy(A, 1, 50, **offer()).refusal == (422, 1036)


def test_only_the_receiving_group_answers_and_only_where_it_may_trade(rig):
    set_product(rig, cross_border=False)
    reader = rig.add_user("READER", Role.TRADER_READ_ONLY, "TM002")
    rig.buy(A, 1, 50, area="DE-AMP", **offer())
    rig.buy(B, 1, 50)
    for user, accepting, rejecting in [
        (A, (403, 1081), (403, 1082)),
        (C, (404, 2014), (404, 2014)),
        (reader, (403, 10001), (403, 10016)),
    ]:
        assert [rig.send(user, op, id=1).refusal for op in ("accept_offer", "reject_offer")] == [accepting, rejecting]
    assert rig.send(B, "accept_offer", id=2).refusal == (404, 2014)
    assert rig.send(B, "modify", id=1, price="60").refusal == (404, 2014)
    assert rig.send(B, "accept_offer", id=1, area="NL").refusal == (422, 1080)

    for prices, code in (({"min_price": "50.01"}, 1090), ({"min_price": None, "max_price": "49.99"}, 1091)):
        set_area(rig, "DE-TTG", **prices)
        assert rig.send(B, "accept_offer", id=1, area="DE-TTG").refusal == (422, code)
    rig.operate("POST", "halts/", {"scope": "area", "area": "DE-TTG"})
    assert rig.send(B, "accept_offer", id=1, area="DE-TTG").refusal == (422, 1087)
    assert rig.send(B, "accept_offer", id=1).status == 200


def test_each_act_on_an_offer_on_behalf_is_announced_with_its_actor(rig):
    for _ in range(2):
        rig.buy(A, 1, 50, **offer())
    seq = rig.seq

    rig.buy(OPERATOR, 1, 50, on_behalf_of=A, **offer())
    rig.send(OPERATOR, "modify", id=3, price="51", on_behalf_of=A)
    rig.send(OPERATOR, "delete", id=3, on_behalf_of=A)
    rig.send(OPERATOR, "reject_offer", id=1, on_behalf_of=B)
    rig.send(OPERATOR, "accept_offer", id=2, on_behalf_of=B)

    assert told(rig, seq) == [[26, 34, 30, 38, 42, 71], [27, 32, 31, 37, 41, 71], [71], [25, 33, 29, 36, 40, 71]]


def test_an_operator_registers_a_trade_within_both_members_limits(rig):
    seq = rig.seq
    made = rig.send(OPERATOR, "register_trade", **registration(rig, client_order_id="k"))
    again = rig.send(OPERATOR, "register_trade", **registration(rig, client_order_id="k"))
    assert (made.status, again.status, again.body) == (201, 200, made.body)
    assert (made["type"], made["buy_member"], made["sell_member"]) == ("OPT", "TM001", "TM002")
    assert told(rig, seq) == [[13, 71], [13, 71], [71], [12, 12, 71]]

    seq = rig.seq
    confidential = rig.send(OPERATOR, "register_trade", **registration(rig, type="PNC"))
    assert rig.cash(A)["consumption"] == "1000.00"
    rig.send(OPERATOR, "cancel_trade", id=confidential["id"])
    assert (told_since(rig, seq, C), public_events(rig, seq)) == ([], [])
    rig.set_limit(A, 999)
    assert rig.send(OPERATOR, "register_trade", **registration(rig)).refusal == (422, 12105)


def test_a_registration_past_a_cash_limit_says_whose_it_is(rig):
    error = rig.send(OPERATOR, "register_trade", **registration(rig, price="9000", quantity="500")).error

    assert (error["code"], error["message"].endswith(f"the buy order, of {A}.")) == (12105, True)


def test_a_registration_that_does_not_fit_changes_nothing(rig):
    set_product(rig, cross_border=False)
    sell, buy = registration(rig)["orders"]
    seq = rig.seq
    for orders, code in (
        ([buy], 3022),
        ([buy, buy], 3022),
        ([buy, sell | {"area": "DE-AMP"}], 1080),
        ([buy, sell | {"user": "CLEARING"}], 10007),
    ):
        assert rig.send(OPERATOR, "register_trade", **registration(rig, orders=orders)).refusal == (422, code)
    assert rig.buy(A, 1, 50, type="OPT").refusal == (403, 1012)
    assert rig.buy(OPERATOR, 1, 50, type="PNC", on_behalf_of=A).refusal == (422, 3022)
    assert rig.seq == seq
    set_product(rig, allows_opt=False, allows_pnc=False)
    assert [
        rig.send(OPERATOR, "register_trade", **registration(rig, type=kind)).error["code"] for kind in ("OPT", "PNC")
    ] == [1132, 1107]


@pytest.mark.parametrize(
    "end",
    [
        lambda rig: rig.pass_time(minutes=1),
        lambda rig: rig.send(OPERATOR, "all", action="delete", member="TM001"),
        lambda rig: rig.operate("POST", "halts/", {"scope": "market"}),
        lambda rig: rig.operate("POST", f"users/{A}/suspend/"),
    ],
    ids=["expiry", "operator", "halt", "suspension"],
)
def test_both_parties_hear_once_of_an_offer_that_is_taken_out_for_its_sender(rig, end):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    rig.buy(A, 10, 50, valid_until=START + timedelta(minutes=1), **offer())

    end(rig)
    rig.pass_time(minutes=2)

    assert (rig.told(colleague).count(28), rig.told(B).count(31)) == (1, 1)


def test_a_mass_action_tells_each_receiver_once(rig):
    for receiver in ("TM002", "TM003", "TM002", "TM002"):
        rig.buy(A, 10, 50, **offer(receiver))
    seq = rig.seq

    rig.send(A, "all", action="delete")

    assert told(rig, seq) == [[28, 28], [31], [31], []]
    assert "1 (and 2 more)" in rig.results(B, "messages/?routine=false")[0]["text"]


def test_an_offer_cannot_be_accepted_once_its_sender_has_lost_the_right(rig):
    rig.buy(A, 10, 50, **offer())
    rig.change(kinds.GROUPS, "TM001-BG", otc_enabled=False)

    assert rig.send(B, "accept_offer", id=1).status in (403, 422)
    assert rig.results(B, "trades/") == []
