"""A self-trade is published and marked, and sets no price."""

import json
from importlib import import_module

import pytest
from django.apps import apps

from journal.models import Event
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import rows_of, text_of
from trading.book import trade as trades
from webgui.trading.screen.depth import Chart

FIGURES = ("last", "high", "low", "weighted_average", "volume", "trades")
migration = import_module("trading.migrations.0004_self_trades_set_no_price")


@pytest.fixture(autouse=True)
def _closes_soon(rig):
    rig.hour = rig.contract("2027-01-12 17:00-18:00")
    rig.pass_time(minutes=30)


def trade(rig, seller, buyer, quantity, price, **more):
    rig.sell(seller, quantity, price, **more)
    (made,) = rig.buy(buyer, quantity, price, **more)["trades"]
    return made["id"]


def figures(rig):
    return [tuple(row[name] for name in FIGURES) for row in rig.results(C, "statistics/")]


def settled(rig):
    rig.pass_time(minutes=30)
    return [(row["price"], row["method"], row["revision"]) for row in rig.results(C, "settlement-prices/")]


def stop(rig, stop_price, price):
    return rig.buy(C, 1, price, type="STOP", stop_price=stop_price)


def test_it_is_in_no_statistics_chart_or_settlement_price(rig):
    trade(rig, A, B, 1, 50)
    trade(rig, A, A, 20, 900)
    trade(rig, B, B, 1, 2)

    assert figures(rig) == [("50.00", "50.00", "50.00", "50.00", "1.0", 1)]
    assert [point[1] for point in Chart(rig.hour, "NL").read()["points"]] == ["50.00"]
    assert settled(rig) == [("50.00", "window", 1)]


def test_a_book_with_only_self_trades_settles_at_its_midpoint(rig):
    trade(rig, A, A, 20, 900)
    rig.buy(B, 1, 40)
    rig.sell(C, 1, 44)

    assert (figures(rig), settled(rig)) == ([], [("42.00", "midpoint", 1)])


def test_it_is_published_and_marked(rig):
    seq = rig.seq
    trade(rig, A, A, 20, 900)
    trade(rig, A, B, 1, 50)

    assert [row["self_trade"] for row in rig.results(C, "public-trades/?first=oldest")] == [True, False]
    assert [data["self_trade"] for _, data in rig.events(after=seq, type="public_trade")] == [True, False]
    assert [m["text"].split()[0] for m in rig.results(C, "messages/") if m["id"] == 70] == ["Trade", "Self-trade"]
    for user, page, mark in ((C, "/public-trades/", "Yes"), (A, "/trades/", "Self")):
        browser = rig.browser(user)
        assert text_of(browser.get(page)).count(mark) == 1
        assert [row["self_trade"] for row in rows_of(browser.get(f"{page}?export=csv"))] == ["false", "true"]


def test_it_triggers_no_stop_and_the_same_orders_other_trades_do(rig):
    near, far = stop(rig, 60, 1), stop(rig, 70, 1)
    rig.buy(A, 1, 80)
    rig.buy(B, 1, 65)

    assert rig.sell(A, 2, 65).fills == [("1.0", "80.00"), ("1.0", "65.00")]
    assert [rig.stored(order)["type"] for order in (near, far)] == ["LIMIT", "STOP"]


def test_the_self_trade_of_a_triggered_stop_triggers_no_further_one(rig):
    rig.sell(C, 1, 90)
    first, second = stop(rig, 60, 90), stop(rig, 70, 1)

    trade(rig, A, B, 1, 60)

    assert [rig.stored(first)["filled"], rig.stored(second)["type"]] == ["1.0", "STOP"]


def test_it_stays_out_after_an_undoing_a_restart_and_in_another_process(rig):
    other = rig.twin()
    trade(other, A, B, 1, 50)
    trade(rig, A, A, 20, 900)
    undone, own = trade(rig, A, B, 1, 55), trade(rig, A, A, 1, 800)
    for number in (undone, own):
        assert rig.send(OPERATOR, "cancel_trade", id=number).status == 200
    rig.restart()

    assert figures(rig) == [("50.00", "50.00", "50.00", "50.00", "1.0", 1)]
    assert [stop(process, 51, 1).status for process in (rig, other)] == [201, 201]  # It must be above the last price.


def test_the_upgrade_recounts_statistics_marks_events_and_keeps_settlement_prices(rig):
    with pytest.MonkeyPatch.context() as as_released:
        as_released.setattr(trades.Trade, "sets_price", True)
        as_released.setattr("trading.queries.F", lambda name: "nobody")
        trade(rig, A, B, 1, 50)
        own = trade(rig, A, A, 20, 900)
        trade(rig, B, B, 1, 7, area="DE-AMP")
        before = settled(rig)
    events = Event.objects.filter(type="public_trade").order_by("seq")
    marked = [event.data.partition(',"buy_area"')[0] + "}" for event in events]  # The upgrade adds no later field.
    for event, data in zip(events, marked, strict=True):
        fields = {name: value for name, value in json.loads(data).items() if name != "self_trade"}
        events.filter(seq=event.seq).update(data=json.dumps(fields, separators=(",", ":")))

    for step in migration.Migration.operations:
        step.code(apps, None)
    rig.restart()

    assert figures(rig) == [("50.00", "50.00", "50.00", "50.00", "1.0", 1)]
    assert [event.data for event in events.all()] == marked
    assert settled(rig) == before
    assert ("859.52381", "window", 1) in before

    rig.send(OPERATOR, "cancel_trade", id=own)

    assert ("50.00", "window", 2) in settled(rig)
