import random
from datetime import timedelta
from decimal import Decimal

from sandbox.demo import bots
from sandbox.demo.bots import Bots
from tests.support.rig import DAY_AHEAD, OPERATOR
from throttling.models import StatusChange
from trading.models import Order


def run(rig, steps):
    traders = Bots(rig.exchange.gateway, random.Random(1))
    for _ in range(steps):
        rig.clock.at += timedelta(seconds=bots.STEP_SECONDS)
        traders.step()


def test_bots_make_a_plausible_market_within_their_limits(rig):
    run(rig, 150)

    trades = rig.results(OPERATOR, "trades/?page_size=1000")
    ranges = dict.fromkeys(("NL", "DE", "GB"), (50, 150)) | {"TTF": (29, 31), "THE": (29, 32), "NBP": (25, 27)}
    assert sum(trade["market_area"] in ("NL", "DE", "GB") for trade in trades) > 20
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
    for acting in ("_act", "_lift"):
        monkeypatch.setattr(Bots, acting, lambda *_: None)

    for _ in range(3):
        run(rig, 5)

    assert Order.objects.count() == (5 + 3) * 2 * bots.LEVELS  # All of power's books, and gas's first three.


def test_bots_quote_again_after_a_halt(rig, monkeypatch):
    monkeypatch.setattr(bots, "CONTRACTS_QUOTED", 1)
    run(rig, 5)
    rig.operate("POST", "halts/", {"scope": "market"})
    run(rig, 10)
    assert "ACTI" not in rig.states()

    rig.operate("POST", "halts/resume/", {"scope": "market"})
    run(rig, 30)

    assert "ACTI" in rig.states()
