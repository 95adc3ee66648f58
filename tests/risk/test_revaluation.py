"""A change of parameters is added up outside its turn, while trading goes on."""

import pytest

from journal import preparing
from risk.cash_value import PREDEFINED
from risk.models import Revaluation
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.webgui.support import text_of
from trading.engine import revaluation
from trading.models import Trade

DOUBLED = PREDEFINED._replace(a_order_buy_positive=200, a_trade_buy_positive=200)
TRIPLED = PREDEFINED._replace(a_order_buy_positive=300, a_trade_buy_positive=300)


@pytest.fixture(autouse=True)
def _any_day_is_a_busy_one(monkeypatch):
    monkeypatch.setattr(revaluation, "ROWS_IN_A_TURN", 0)


def trade(rig, quantity, price):
    rig.sell(B, quantity, price)
    return rig.buy(A, quantity, price)["trades"][0]["id"]


def consumed(rig):
    return rig.cash(A)["consumption"]


def meanwhile(monkeypatch, *interludes):
    """Do one of these after each preparation, before the turn that it is for."""
    waiting, prepare = list(interludes), revaluation._prepare

    def prepare_and_wait(*arguments):
        totals = prepare(*arguments)
        if waiting:
            waiting.pop(0)()
        return totals

    monkeypatch.setattr(revaluation, "_prepare", prepare_and_wait)


def assign(rig):
    rig.operate("POST", "risk-sets/", {"name": "Free", "parameters": {"a_trade_buy_positive": 0}})
    rig.operate("PUT", f"risk-assignments/{HOUR}/", {"risk_set": "Pre-defined", "areas": {"NL": "Free"}})


def edit_on_the_page(rig):
    browser = rig.browser(OPERATOR)
    shown = browser.get("/risk-sets/1/edit/").context["form"].initial
    assert browser.post("/risk-sets/1/edit/", shown | {"a_trade_buy_positive": "0"}).status_code == 302


WAYS = {
    "set": lambda rig: rig.set_parameters(PREDEFINED._replace(a_trade_buy_positive=0)),
    "page": edit_on_the_page,
    "assignment": assign,
    "cash check": lambda rig: rig.operate("PATCH", f"products/{HOUR}/", {"cash_limit_enabled": False}),
    "file": lambda rig: rig.operate("POST", "files/products/", f"name,cash_limit_enabled\n{HOUR},false".encode()),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_turn_values_only_the_trades_made_since_the_preparation(rig, monkeypatch, way):
    def spy(totals, *deal):
        in_turn.append(rig.journal.mutex.is_held_here)
        count(totals, *deal)

    in_turn, count = [], revaluation.Totals._count
    monkeypatch.setattr(revaluation.Totals, "_count", spy)
    for _ in range(3):
        trade(rig, 1, 100)
    meanwhile(monkeypatch, lambda: trade(rig, 1, 100))

    WAYS[way](rig)

    assert (in_turn, consumed(rig)) == ([False, False, False, True], "0.00")
    assert set(Trade.objects.values_list("buy_value", flat=True)) == {100_000_000}  # No trade was rewritten.


def test_what_any_process_does_meanwhile_goes_by_the_old_parameters_and_is_then_revalued(rig, monkeypatch):
    def interlude():
        other.send(A, "modify", id=changed["id"], quantity=3)
        other.send(A, "delete", id=deleted["id"])
        other.send(A, "activate", id=resting["id"])
        other.sell(C, 1, 20)
        other.buy(A, 1, 1)
        for number in (undone, yesterdays, trade(other, 1, 70)):
            other.send(OPERATOR, "cancel_trade", id=number)
        seen.append(consumed(rig))

    other, seen, yesterdays = rig.twin(), [], trade(rig, 1, 1_000)
    rig.operate("POST", "cash-limits/reset/")
    trade(rig, 1, 100)
    undone = trade(rig, 1, 200)
    changed, deleted, resting = rig.buy(A, 1, 20), rig.buy(A, 1, 7), rig.buy(A, 1, 5)
    rig.send(A, "hibernate", id=resting["id"])
    meanwhile(monkeypatch, interlude)

    assert rig.set_parameters(DOUBLED).status == 200

    # Orders of 2 at 20, 1 at 5 and 1 at 1, trades of 100 and 20, and a credit of 1,000 that stays as it was charged.
    assert (seen, consumed(rig)) == (["-834.00"], "-668.00")
    other.buy(A, 1, 2)
    assert consumed(rig) == "-664.00"


def test_it_is_prepared_again_after_a_reset_or_another_change(rig, monkeypatch):
    def reset():
        rig.pass_time(hours=8)
        trade(rig, 1, 30)

    trade(rig, 1, 100)
    rig.buy(A, 1, 10)
    alpha = {"parameters": {"alpha_trade_buy": 5}}
    meanwhile(monkeypatch, reset, lambda: rig.operate("PATCH", "risk-sets/1/", alpha))

    rig.operate("PATCH", "risk-sets/1/", {"parameters": {"a_trade_buy_positive": 2}})

    assert consumed(rig) == "75.00"  # 10 + (2 * 30 + 5)


@pytest.mark.logs_errors
def test_a_change_that_is_always_overtaken_gives_up_and_changes_nothing(rig, monkeypatch):
    rig.buy(A, 1, 10)
    meanwhile(monkeypatch, *[lambda: rig.operate("POST", "cash-limits/reset/")] * preparing.MAX_ATTEMPTS)

    assert (rig.set_parameters(DOUBLED).status, consumed(rig)) == (503, "10.00")


def test_a_breach_by_an_order_of_meanwhile_needs_confirming(rig, monkeypatch):
    rig.set_limit(A, 100)
    rig.buy(A, 1, 10)
    meanwhile(monkeypatch, lambda: rig.buy(A, 1, 45))

    assert rig.refused("PATCH", "risk-sets/1/", {"parameters": {"a_order_buy_positive": 2}}) == (90022, None)
    assert (consumed(rig), rig.states(), Revaluation.objects.count()) == ("55.00", ["ACTI"] * 2, 0)


def test_an_undone_trade_gives_back_what_it_was_last_charged_on_its_own_day(rig):
    revalued = trade(rig, 1, 100)
    rig.set_parameters(TRIPLED)
    rig.set_parameters(DOUBLED)
    later = trade(rig, 1, 10)
    assert [line["value"] for line in rig.results(A, "cash/explanation/?currency=EUR")] == ["20.00", "200.00"]
    rig.operate("POST", "cash-limits/reset/")
    rig.set_parameters(TRIPLED)
    rig.restart()
    assert "TM001 rises by 200.00 EUR" in text_of(rig.browser(OPERATOR).get(f"/trades/{revalued}/cancel/"))

    for number in (revalued, later):
        rig.send(OPERATOR, "cancel_trade", id=number)
    rig.set_parameters(PREDEFINED)

    assert consumed(rig) == "-220.00"


@pytest.mark.corrupts
def test_verify_finds_a_lost_revaluation(rig):
    trade(rig, 1, 100)
    rig.set_parameters(DOUBLED)

    Revaluation.objects.all().delete()

    assert rig.differences() == ["Trade 1 charged its buy side 100.000000, not 200.000000."]
