"""Cash in the same turn as the match."""

import pytest

from markets.models import Contract
from risk.cash_value import PREDEFINED
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B, C

COSTLY_TRADES = PREDEFINED._replace(a_trade_buy_positive=300)


@pytest.fixture(autouse=True)
def _limit(rig):
    rig.set_limit(A, "1000.00")


def change_predefined(rig, parameters):
    assert rig.set_parameters(parameters).status == 200


def states(rig, user):
    return [(order["state"], order["last_action"]) for order in rig.results(user, "orders/")]


def test_a_buy_at_a_negative_price_reserves_nothing_and_frees_nothing(rig):
    rig.buy(A, 10, -50)

    refused = rig.buy(A, "10.1", 100)

    assert (refused.refusal, refused.error["key"]) == ((422, 12105), "order_refused_trading_limit_exceeded")
    assert "1,010.00 EUR" in refused.error["message"]
    assert "1,000.00 EUR" in refused.error["message"]


def test_a_sale_at_a_negative_price_reserves_cash(rig):
    rig.sell(A, 10, -50)

    assert rig.cash(A) == {
        "member": "TM001",
        "currency": "EUR",
        "initial": "1000.00",
        "consumption": "500.00",
        "current": "500.00",
    }


def test_an_order_that_holds_no_cash_sends_no_cash_event(rig):
    seq = rig.seq

    rig.sell(A, 10, 50)

    assert [kind for kind, _ in rig.events(after=seq)] == ["order", "book"]


def test_megawatts_are_not_megawatt_hours(rig):
    first, second = (rig.contract(f"2027-01-13 {name}", QUARTER) for name in ("12:00-12:15", "12:15-12:30"))

    assert rig.buy(A, 40, 100, contract=first).status == 201
    assert rig.cash(A)["current"] == "0.00"
    assert rig.buy(A, "0.1", "0.01", contract=second).refusal == (422, 12105)


def test_a_trade_replaces_the_reserve_by_its_own_value(rig):
    rig.sell(B, 4, 40)

    rig.buy(A, 10, 50)

    assert (rig.cash(A)["consumption"], rig.cash(B)["consumption"]) == ("460.00", "-160.00")


def test_a_modification_is_checked_on_the_difference(rig):
    rig.buy(A, 10, 90)

    assert rig.send(A, "modify", id=1, price=100).status == 200
    assert rig.send(A, "modify", id=1, price="100.01").refusal == (422, 12105)
    assert rig.book()[0] == [(1, "10.0", "100.00")]


@pytest.mark.parametrize("restriction", ["IOC", "FOK"])
def test_an_immediate_order_is_checked_at_its_limit_price(rig, restriction):
    rig.sell(B, 10, 1)

    assert rig.buy(A, 10, 101, restriction=restriction).refusal == (422, 12105)


def test_a_hibernated_order_is_checked_when_it_is_activated(rig):
    assert rig.buy(A, 100, 100, state="HIBE").status == 201
    assert rig.send(A, "activate", id=1).refusal == (422, 12105)


def test_with_no_limit_in_a_currency_nothing_can_be_bought_in_it(rig):
    british = {"contract": rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), "area": "GB"}
    rig.request(OPERATOR, "DELETE", f"cash-limits/{rig.limit_id(A, 'GBP')}/")

    assert rig.buy(A, "0.1", "0.01", **british).refusal == (422, 12105)
    assert rig.sell(A, 1, 50, **british).status == rig.buy(A, 1, 50).status == 201


def test_a_trade_that_breaches_stands_and_hibernates_that_currency_after_matching(rig):
    change_predefined(rig, COSTLY_TRADES)
    rig.buy(A, 1, 10)
    rig.buy(A, 1, 10, contract=rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), area="GB")
    rig.sell(B, 8, 50)
    rig.sell(C, 2, 50)

    taker = rig.buy(A, 12, 50)

    assert (taker.fills, taker["state"]) == ([("8.0", "50.00"), ("2.0", "50.00")], "HIBE")
    assert states(rig, A) == [("HIBE", "SHIB"), ("ACTI", "UADD"), ("HIBE", "SHIB")]
    assert rig.cash(A)["current"] == "-500.00"
    told = {
        user: [m["id"] for m in rig.results(user, "messages/") if m["id"] in (158, 159)] for user in (A, B, OPERATOR)
    }
    assert told == {A: [158], B: [], OPERATOR: [159]}


def test_a_resting_members_breach_lets_the_incoming_order_finish(rig):
    change_predefined(rig, COSTLY_TRADES)
    for price in (50, 49, 10):
        rig.buy(A, 8, price)

    assert rig.sell(B, 16, 49).fills == [("8.0", "50.00"), ("8.0", "49.00")]
    assert states(rig, A)[2] == ("HIBE", "SHIB")


def test_in_breach_a_member_may_only_withdraw_and_nothing_comes_back_by_itself(rig):
    rig.sell(B, 10, 50)
    rig.buy(A, 12, 50)
    rig.buy(A, 1, 50)
    rig.set_limit(A, 100)

    assert rig.sell(A, 1, 60).refusal == (422, 12105)
    assert rig.send(A, "delete", id=2).status == 200
    rig.set_limit(A, 1_000)
    assert states(rig, A)[1] == ("HIBE", "SHIB")


def test_an_areas_risk_set_comes_before_the_products(rig):
    for name, factor in (("Double", 2), ("Triple", 3)):
        rig.operate("POST", "risk-sets/", {"name": name, "parameters": {"a_order_buy_positive": factor}})
    rig.operate("PUT", f"risk-assignments/{HOUR}/", {"risk_set": "Double", "areas": {"DE-AMP": "Triple"}})

    rig.buy(A, 1, 1, area="DE-AMP")
    rig.buy(A, 1, 10, area="DE-TTG")
    rig.buy(A, 4, 100, contract=rig.contract("2027-01-13 12:00-12:15", QUARTER))

    assert rig.cash(A)["consumption"] == "123.00"


def test_changing_a_risk_set_revalues_orders_and_the_trades_since_the_reset(rig):
    rig.sell(B, 3, 100)
    rig.buy(A, 1, 100)
    rig.request(OPERATOR, "POST", "cash-limits/reset/")
    rig.buy(A, 2, 100)
    rig.buy(A, 1, 10)

    change_predefined(rig, COSTLY_TRADES._replace(a_order_buy_positive=200))

    assert rig.cash(A)["consumption"] == "620.00"


def test_gross_cash_values_stay_within_their_bound(rig):
    change_predefined(rig, PREDEFINED._replace(a_order_sell_positive=-999_999))
    rig.lift_rules(B)

    answers = [rig.sell(B, 999, 9999) for _ in range(11)]  # Each is worth -99.9 billion.

    assert [answer.status for answer in answers] == [201] * 10 + [422]
    assert answers[-1].error["key"] == "gross_cash_value_exceeded"


def test_a_refused_revaluation_does_not_lose_what_fell_due_in_its_turn(rig):
    first = Contract.objects.filter(product__name=HOUR, state="open").first()
    rig.buy(A, 1, 50, contract=first.id)
    for _ in range(11):
        rig.sell(B, 999, 9999)
    rig.clock.at = first.closes_at

    assert rig.set_parameters(PREDEFINED._replace(a_order_sell_positive=999_999)).refusal == (422, 90020)
    rig.journal.run_due()

    assert rig.cash(A)["consumption"] == "0.00"
