import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from markets.models import Capacity, CapacityChange
from markets.network import queries
from markets.network.borders import Network
from members.directory import SYSTEM
from reference import kinds
from sandbox.demo import bots
from sandbox.demo.bots import Bots
from sandbox.demo.grid_bot import GridBot
from tests.support.network import set_capacity, span_of
from tests.support.rig import DAY_AHEAD, OPERATOR
from throttling.models import StatusChange
from trading.models import Order, Trade


def run(rig, steps):
    traders = Bots(rig.exchange.gateway, random.Random(1))
    for _ in range(steps):
        rig.clock.at += timedelta(seconds=bots.STEP_SECONDS)
        traders.step()


def test_bots_make_a_plausible_market_within_their_limits(rig):
    run(rig, 150)

    trades = rig.results(OPERATOR, "trades/?page_size=1000")
    power = ("NL", "DE", "BE", "FR", "GB")
    ranges = dict.fromkeys(power, (50, 150)) | {"TTF": (29, 31), "THE": (29, 32), "NBP": (25, 27)}
    assert sum(trade["market_area"] in power for trade in trades) > 20
    assert {trade["market_area"] for trade in trades} == ranges.keys()
    for trade in trades:
        low, high = ranges[trade["market_area"]]
        assert low < Decimal(trade["price"]) < high
    assert all(trade["buy_member"].startswith("BOT") for trade in trades)
    bids, asks = rig.book(contract=rig.contract("2027-01-12 17:00-18:00"))
    assert 0 < Decimal(asks[0][2]) - Decimal(bids[0][2]) < 5
    assert rig.get(OPERATOR, "throttling/?member=BOT01")["short"]["load"] > 0
    assert not StatusChange.objects.exists()
    assert rig.book() == [[], []], "the late books are left to people"


def test_day_ahead_gas_in_ttf_is_quoted_and_traded_from_the_first_step(rig):
    run(rig, 1)

    contract = rig.contract("2027-01-13 Day-ahead", DAY_AHEAD)
    assert all(rig.book("TTF", contract))
    assert {trade["market_area"] for trade in rig.results(OPERATOR, f"trades/?contract={contract}")} == {"TTF"}


def test_bots_use_icebergs_stops_blocks_and_good_till_dates_and_let_none_pile_up(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 2)
    monkeypatch.setattr(bots, "GAS_CONTRACTS_QUOTED", 0)

    run(rig, 300)

    orders = rig.results(OPERATOR, "orders/?state=ACTI&page_size=1000")
    assert {order["type"] for order in orders} == {"LIMIT", "ICEBERG", "STOP", "BLOCK"}
    assert any(order["type"] == "LIMIT" and order["valid_until"] for order in orders)
    rig.move_to(rig.clock.at + bots.LIFETIME)
    assert {order["user"] for order in rig.results(OPERATOR, "orders/?state=ACTI")} == {bots.MAKER, bots.PLANT}


def test_restarted_bots_take_over_their_quotes(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 1)
    for bot, acting in ((Bots, "_act"), (Bots, "_lift"), (GridBot, "step")):
        monkeypatch.setattr(bot, acting, lambda *_: None)

    for _ in range(3):
        run(rig, 9)

    assert Order.objects.count() == (9 + 5) * 2 * bots.LEVELS  # All of power's books, and gas's first five.


def test_bots_quote_again_after_a_halt(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 1)
    run(rig, 5)
    rig.operate("POST", "halts/", {"scope": "market"})
    run(rig, 10)
    assert "ACTI" not in rig.states()

    rig.operate("POST", "halts/resume/", {"scope": "market"})
    run(rig, 30)

    assert "ACTI" in rig.states()


def test_the_bots_trade_across_borders_and_fill_some_but_never_with_themselves(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 1)
    monkeypatch.setattr(bots, "GAS_CONTRACTS_QUOTED", 0)

    run(rig, 150)

    usages = next(iter(queries.usages(span_of(rig, rig.contract("2027-01-12 17:00-18:00"))).values()))
    assert usages["BE-FR"].flow < 0 < usages["FR-DE"].flow, "France is the cheapest"
    assert {min(usage.spare) == 0 for usage in usages.values()} == {True, False}
    assert all(buyer != seller for buyer, seller in Trade.objects.values_list("buy_member", "sell_member"))


def test_the_grid_bot_keeps_three_days_published_and_leaves_what_people_have_set(rig):
    bot, own = GridBot(rig.journal, random.Random(1)), span_of(rig)[1:2]
    assert not Capacity.objects.exists()
    set_capacity(rig, {"NL>DE": 7}, span=own)

    bot.step()

    assert Capacity.objects.filter(forward__gt=0, backward__gt=0).count() == 4 * 4 * (8 + 24 + 24) - 1
    assert queries.usages(own)[own.start]["NL-DE"] == (7_000_000, 0, 0)
    changes = CapacityChange.objects.filter(actor=SYSTEM.code)
    published = changes.count()
    assert published == CapacityChange.objects.count() - 1 > 0
    GridBot(rig.journal, random.Random(2)).step()
    assert changes.count() == published
    rig.pass_time(hours=8)
    bot.step()
    assert Capacity.objects.latest("start").start == datetime(2027, 1, 15, 22, 45, tzinfo=UTC)


def test_a_demo_without_the_network_gets_no_capacity_and_trades_as_before(rig):
    for code in list(rig.journal.references[Network].borders):
        rig.switch(kinds.INTERCONNECTORS, code, "delete")

    run(rig, 10)

    assert not Capacity.objects.exists()
    assert Trade.objects.exists()
