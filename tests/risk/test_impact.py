"""The impact table of DFS170 5.2, and the causes of a breach in 5.3."""

import pytest

from journal import turn as turns
from journal.models import AuditEntry
from reference import kinds
from risk.cash_value import PREDEFINED
from tests.risk.support import MIDNIGHT, create
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, A, B, C
from trading.engine import matching, sweeps

COSTLY = [("BUY", 1), ("SELL", -1)]
"""A side, and the sign of the price at which its order has a positive cash value."""
FREE = [("BUY", -1), ("SELL", 1)]


@pytest.fixture(autouse=True)
def _limit(rig):
    rig.set_limit(A, 1_000)


def enter(rig, user, side, quantity, price, **more):
    return rig.send(user, "enter", **rig.order(side, quantity, price, **more))


def other(side):
    return "SELL" if side == "BUY" else "BUY"


@pytest.mark.parametrize(("side", "sign"), COSTLY)
def test_rows_1_to_4_of_5_2_an_order_holds_its_cash_value(rig, side, sign):
    enter(rig, A, side, 10, 50 * sign)
    assert rig.cash(A)["current"] == "500.00", "row 1, entering"

    for row, op, fields, current in [
        (2, "hibernate", {}, "1000.00"),
        (1, "activate", {}, "500.00"),
        (3, "modify", {"quantity": 8}, "600.00"),
        (3, "modify", {"price": 40 * sign}, "680.00"),
        (4, "modify", {"quantity": 12}, "520.00"),
        (4, "modify", {"price": 60 * sign}, "280.00"),
        (2, "delete", {}, "1000.00"),
    ]:
        assert rig.send(A, op, id=1, **fields).status == 200
        assert rig.cash(A)["current"] == current, (row, op)


@pytest.mark.parametrize(("side", "sign"), COSTLY)
def test_row_5_of_5_2_a_trade_is_charged_and_its_part_of_the_order_given_back(rig, side, sign):
    enter(rig, B, other(side), 4, 40 * sign)

    enter(rig, A, side, 10, 50 * sign)
    assert rig.cash(A)["current"] == "540.00"  # 1000 - 500 - 160 + 200

    enter(rig, B, other(side), 6, 50 * sign)
    assert rig.cash(A)["current"] == "540.00"  # - 300 + 300


@pytest.mark.parametrize(("side", "sign"), FREE)
def test_row_6_of_5_2_a_trade_with_a_negative_cash_value_raises_the_limit(rig, side, sign):
    enter(rig, A, side, 10, 50 * sign)
    assert rig.cash(A)["current"] == "1000.00"

    for quantity, current in ((4, "1200.00"), (6, "1500.00")):
        enter(rig, B, other(side), quantity, 50 * sign)
        assert rig.cash(A)["current"] == current


def by_reset(rig):
    create(rig, 499, activation="DLYD")
    rig.move_to(MIDNIGHT)


def assign(body):
    def change(rig):
        rig.operate("POST", "risk-sets/", {"name": "Heavy", "parameters": {"a_order_buy_positive": "2.01"}})
        assert rig.refused("PUT", f"risk-assignments/{HOUR}/", body) == (90022, None)
        rig.operate("PUT", f"risk-assignments/{HOUR}/", body | {"confirm": True})

    return change


def by_parameter(rig):
    change = {"parameters": {"alpha_order_buy": "50.01"}}
    assert "TM001 at -0.10 EUR" in rig.request(OPERATOR, "PATCH", "risk-sets/1/", change).error["message"]
    rig.operate("PATCH", "risk-sets/1/", change | {"confirm": True})


def by_cash_check(rig):
    rig.operate("PATCH", f"products/{HOUR}/", {"cash_limit_enabled": False})
    assert (rig.send(A, "modify", id=1, quantity=30).status, rig.cash(A)["consumption"]) == (200, "0.00")  # 3.1
    assert rig.refused("PATCH", f"products/{HOUR}/", {"cash_limit_enabled": True}) == (90022, None)
    assert rig.states() == ["ACTI"] * 3
    rig.operate("PATCH", f"products/{HOUR}/?confirm=true", {"cash_limit_enabled": True})


@pytest.mark.parametrize(
    "cause",
    [
        by_reset,
        by_cash_check,
        pytest.param(assign({"risk_set": "Heavy"}), id="product"),
        pytest.param(assign({"risk_set": "Pre-defined", "areas": {"NL": "Heavy"}}), id="area"),
        by_parameter,
        pytest.param(lambda rig: rig.set_limit(A, "499.99"), id="limit"),
    ],
)
def test_each_cause_of_5_3_hibernates_one_currency_for_good_and_tells_both_sides(rig, cause):
    rig.buy(A, 10, 50)
    rig.sell(A, 1, 99)
    rig.buy(A, 1, 50, contract=rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), area="GB")  # 3.4

    cause(rig)

    assert rig.states() == ["HIBE", "HIBE", "ACTI"]
    assert [[n for n in rig.told(user) if n in (158, 159)] for user in (A, OPERATOR, B)] == [[158], [159], []]  # 7
    rig.set_limit(A, 10**6)
    assert rig.states() == ["HIBE", "HIBE", "ACTI"]


def test_5_3_turning_the_check_on_counts_the_trades_since_the_reset_and_may_stay_negative(rig):
    rig.change(kinds.PRODUCTS, HOUR, cash_limit_enabled=False)
    rig.sell(B, 30, 50)
    rig.buy(A, 31, 50)
    rig.operate("POST", f"products/{HOUR}/deactivate/")

    rig.operate("PATCH", f"products/{HOUR}/?confirm=true", {"cash_limit_enabled": True})
    rig.operate("POST", f"products/{HOUR}/activate/")

    assert (rig.cash(A)["current"], rig.told(A).count(158)) == ("-500.00", 1)
    assert rig.sell(A, 1, 60).error["free"] == "-500.00"


def test_5_3_below_zero_an_order_with_a_negative_cash_value_passes(rig):
    rig.sell(B, 10, 50)
    rig.buy(A, 10, 50)
    rig.set_limit(A, 100)
    rig.set_parameters(PREDEFINED._replace(a_order_sell_positive=-100))

    assert (rig.sell(A, 1, 60).status, rig.cash(A)["current"]) == (201, "-340.00")


def test_an_unconfirmed_breach_leaves_no_trace(rig):
    rig.sell(B, 4, 50)
    rig.buy(A, 10, 50)
    before = rig.seq, AuditEntry.objects.count(), rig.cash(A), rig.get(A, "risk-sets/1/")

    assert rig.refused("PATCH", "risk-sets/1/", {"parameters": {"a_trade_buy_positive": 9}}) == (90022, None)

    assert (rig.seq, AuditEntry.objects.count(), rig.cash(A), rig.get(A, "risk-sets/1/")) == before
    assert rig.buy(A, 10, 50).status == 201


def test_a_breach_too_large_for_one_turn_goes_in_batches_and_none_of_its_orders_trades(rig, monkeypatch):
    for user, price in ((A, 50), (C, 49)):
        for _ in range(9):
            rig.buy(user, 1, price)
    rig.buy(B, 1, 10)
    for member in ("TM001", "TM003"):
        create(rig, 1, member=member, activation="DLYD")
    for module in (turns, sweeps):
        monkeypatch.setattr(module, "MAX_WORK", 2)

    rig.operate("POST", "cash-limits/reset/")
    assert 0 < rig.states().count("HIBE") < 9
    assert rig.differences() == []
    rig.restart()

    assert "still being hibernated" in rig.sell(C, 1, 99).error["message"]
    assert rig.sell("TRADER04", 1, 10).fills == [("1.0", "10.00")]
    rig.journal.run_due()
    assert rig.states() == ["HIBE"] * 18 + ["IACT"] * 2
    assert (rig.sell(C, 1, 99).status, rig.told(OPERATOR).count(159)) == (201, 2)


def test_an_order_is_refused_rather_than_clear_a_whole_breach_out_of_its_way(rig, monkeypatch):
    for _ in range(9):
        rig.buy(A, 1, 50)
    for module in (turns, sweeps, matching):
        monkeypatch.setattr(module, "MAX_WORK", 2)
    rig.set_limit(A, 0)

    assert rig.sell(B, 1, 50).refusal == (422, 90012)
    rig.journal.run_due()
    assert rig.sell(B, 1, 50)["state"] == "ACTI"


def test_no_order_gets_ahead_of_a_reset_that_a_sweep_has_kept_waiting(rig, monkeypatch):
    for _ in range(9):
        rig.buy(C, 1, 10)
    create(rig, 100, activation="DLYD")
    for module in (turns, sweeps):
        monkeypatch.setattr(module, "MAX_WORK", 2)
    rig.set_limit(C, 0)
    rig.clock.at = MIDNIGHT

    assert rig.buy(A, 10, 50).error["free"] == "100.00"


@pytest.mark.parametrize("cause", ["limit", "trade"])
def test_a_breach_is_told_once_although_hibernating_deepens_it(rig, cause):
    rig.set_parameters(PREDEFINED._replace(a_order_sell_positive=-10, a_trade_buy_positive=200))
    rig.sell(A, 1, 100)
    rig.sell(B, 20, 50)

    rig.buy(A, 20 if cause == "trade" else 5, 50)
    if cause == "limit":
        rig.set_limit(A, 0)

    assert (rig.states()[0], rig.told(A).count(158), rig.told(OPERATOR).count(159)) == ("HIBE", 1, 1)
