"""`client_order_id` as an idempotency key."""

from datetime import timedelta

from base.wire import encode
from markets.models import Contract
from members.roles import Role
from tests.support.rig import A, B
from trading.gateway.gateway import PendingCommand


def test_a_repeat_enters_nothing_and_shows_the_order_as_it_stands(rig):
    rig.buy(A, "10", "50.00", client_order_id="k")
    rig.sell(B, 4, 50)
    seq = rig.seq

    repeat = rig.buy(A, 10, "5e1", client_order_id="k", correlation_id="another")

    assert (repeat.status, repeat["id"], repeat["quantity"], repeat["trades"], rig.seq) == (200, 1, "6.0", [], seq)


def test_another_request_under_the_same_key_is_a_conflict(rig):
    rig.buy(A, 10, 50, client_order_id="k")

    for other in ({"price": 51}, {"quantity": 9}, {"side": "SELL"}, {"area": "DE-AMP"}, {"text": "x"}):
        assert rig.send(A, "enter", **rig.order(quantity=10, client_order_id="k") | other).refusal == (409, 90010)


def test_a_key_belongs_to_a_member(rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")

    assert [rig.buy(user, 1, 50, client_order_id="k").status for user in (A, colleague, B)] == [201, 200, 201]
    assert [order["id"] for order in rig.results(B, "orders/?client_order_id=k")] == [2]


def test_a_repeat_within_one_turn_is_recognised_and_a_refusal_uses_up_no_key(rig):
    orders = [rig.order(price=price, client_order_id="k") for price in ("0.001", "50", "50")]
    tickets = [PendingCommand(rig.caller(A), lambda: None) for _ in orders]
    for ticket, order in zip(tickets, orders, strict=True):
        rig.exchange.gateway.submit(ticket, "enter", encode(order))

    rig.exchange.sequencer.drain()

    assert [ticket.status for ticket in tickets] == [422, 201, 200]


def test_a_repeat_is_recognised_before_any_market_rule(rig):
    rig.buy(A, 10, 50, client_order_id="k")
    rig.move_to(Contract.objects.get(id=rig.hour).closes_at)
    rig.restart()

    repeat = rig.buy(A, 10, 50, client_order_id="k")

    assert (repeat.status, repeat["state"]) == (200, "IACT")


def test_a_key_is_kept_for_seven_days_after_its_order_ends(rig):
    rig.buy(A, 1, 50, client_order_id="k", restriction="IOC")
    rig.pass_time(days=7)
    contract = Contract.objects.filter(state="open", product__currency="EUR").last().id

    assert rig.buy(A, 1, 50, client_order_id="k", contract=contract).status == 409
    rig.clock.at += timedelta(seconds=1)
    assert [rig.buy(A, 1, 50, client_order_id="k", contract=contract).status for _ in range(2)] == [201, 200]
