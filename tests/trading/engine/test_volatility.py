"""An order that would trade beyond the corridor round the last price starts a call auction."""

from datetime import timedelta

import pytest

from markets.phases.queries import phase_of, special
from reference.kinds import PRODUCTS
from tests.support.network import set_capacity
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.engine.test_uncrossing import trades
from tests.trading.phases.support import AMP, TENNET, set_phase
from tests.trading.support import offer, set_product, stop, told_since, trade


@pytest.fixture(autouse=True)
def _thin_book(rig):
    """The last price is 50, the corridor 5, and one MW each is offered at 52, 55 and 56."""
    set_product(rig, volatility_corridor="5", interruption_seconds=30)
    trade(rig, A, B, 1, 50)
    for price in (52, 55, 56):
        rig.sell(B, 1, price)


def test_a_mistyped_order_trades_up_to_the_corridor_and_its_rest_goes_into_the_auction(rig):
    answer = rig.buy(A, 3, 500)

    assert ([fill["price"] for fill in answer["trades"]], answer["quantity"]) == (["52.00", "55.00"], "1.0")
    assert (special(), rig.told(C)[-1]) == ({rig.hour: {"NL": "AUCT"}}, 9310)
    rig.pass_time(seconds=29)
    rig.sell(C, 1, 53)
    assert len(trades(rig)) == 3
    rig.pass_time(seconds=1)
    assert (trades(rig)[3:], special()) == ([("1.0", "55.00", "AUCT")], {})


@pytest.mark.parametrize(
    ("restriction", "quantity", "filled", "interrupts"),
    [("IOC", 3, "2.0", True), ("FOK", 3, "0.0", True), ("FOK", 4, "0.0", False), ("FOK", 2, "2.0", False)],
)
def test_an_immediate_order_interrupts_only_if_it_would_have_traded_beyond(
    rig, restriction, quantity, filled, interrupts
):
    answer = rig.buy(A, quantity, 500, restriction=restriction)

    assert (answer["state"], answer["filled"], bool(special())) == ("IACT", filled, interrupts)


@pytest.mark.parametrize(("seconds", "after_auction"), [(None, "SDAT"), (60, "SDAT"), (30, "CONT")])
def test_an_operators_phase_goes_on_after_an_interruption(rig, seconds, after_auction):
    set_phase(rig, "SDAT", ends_at=seconds and rig.clock.now() + timedelta(seconds=seconds))
    rig.buy(A, 3, 500)
    [shown] = (each for each in rig.get(A, f"contracts/{rig.hour}/phase/")["phases"] if each["market_area"] == "NL")
    assert (shown["phase"], shown["next_phase"]) == ("AUCT", after_auction)
    rig.restart()

    rig.pass_time(seconds=30)
    assert phase_of(rig.hour, "NL") == after_auction
    rig.pass_time(seconds=30)
    assert phase_of(rig.hour, "NL") == ("CONT" if seconds else "SDAT")


def test_an_interruption_does_not_join_delivery_areas_that_their_phase_keeps_apart(rig):
    trade(rig, A, B, 1, 50, area=AMP)
    set_phase(rig, "SDAT", "DE")
    rig.sell(C, 1, 40, area=TENNET)
    rig.sell(B, 1, 60, area=AMP)
    seq = rig.seq
    rig.buy(A, 2, 60, area=AMP)
    [indicated] = rig.results(A, f"indicative-prices/?contract={rig.hour}&area={AMP}")

    rig.pass_time(seconds=30)

    assert (indicated["price"], trades(rig)[2:]) == (None, [("1.0", "60.00", "AUCT")])
    assert [notice for notice in told_since(rig, seq, C) if notice in (148, 149)] == [148]


def test_an_undone_basket_interrupts_nothing(rig):
    seq = rig.seq

    linked = rig.send(A, "basket", execution="LNKD", items=[rig.order("BUY", "3", "500", restriction="FOK")])
    valid = rig.send(A, "basket", execution="VALID", items=[rig.order("BUY", "3", "500"), rig.order(price="0.001")])

    assert min(linked.status, valid.status) >= 400
    assert (special(), rig.events(after=seq)) == ({}, [])
    assert len(rig.buy(A, 1, 52)["trades"]) == 1


def test_a_stop_interrupts_too_and_the_next_one_waits_for_the_auctions_price(rig):
    rig.sell(B, 5, 70)
    _, second = (rig.buy(C, quantity, 70, **stop(52)) for quantity in (3, 1))

    rig.buy(A, 1, 52)

    assert [price for _, price, _ in trades(rig)[1:]] == ["52.00", "55.00", "56.00"]
    assert rig.stored(second)["type"] == "STOP"
    rig.pass_time(seconds=30)
    assert trades(rig)[4:] == [("1.0", "70.00", "AUCT"), ("1.0", "70.00", None)]


def test_a_foreign_books_corridor_holds_and_a_book_with_no_last_price_has_none(rig):
    trade(rig, A, B, 1, 900, area="FR")
    set_capacity(rig, {"NL>DE": 9})

    assert rig.buy(A, 3, 56, area=AMP)["filled"] == "2.0"

    assert special() == {rig.hour: {"DE": "AUCT"}}
    rig.pass_time(seconds=30)
    assert trades(rig)[-1] == ("1.0", "56.00", None)


def test_a_trade_agreed_beyond_the_corridor_is_refused_and_changes_nothing(rig):
    unfair, fair = (rig.sell(A, 1, price, **offer())["id"] for price in ("44.99", "45"))
    seq = rig.seq

    assert rig.send(B, "accept_offer", id=unfair, area="NL").error["code"] == 2036

    assert rig.events(after=seq) == []
    assert rig.send(B, "accept_offer", id=fair, area="NL").status < 300


def test_a_corridor_is_above_zero(rig):
    rig.switch(PRODUCTS, HOUR, "deactivate")

    answer = rig.request(OPERATOR, "PATCH", f"products/{HOUR}/", {"volatility_corridor": "0"})

    assert (answer.status, answer.error["field"]) == (400, "volatility_corridor")
