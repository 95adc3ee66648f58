"""The client bids and reads results, and the battery bot trades markets that are small enough to work out by hand."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from m7client import BlockBid, LinearBid, Refused, Rest, Session
from m7client.examples import battery
from m7client.examples.battery import Battery
from tests.client.support import Line, run, sandbox_of
from tests.support.rig import OPERATOR, A, B

HOUR = timedelta(hours=1)


@pytest.fixture
def start():
    return datetime(2027, 1, 12, 10, 30, tzinfo=UTC)  # The day-ahead auction closes in half an hour.


@pytest.fixture
def sandbox(live):
    return sandbox_of(live)


def open_session(sandbox):
    return sandbox.call(lambda rest: rest.auction_sessions("DA", "open"))[0]


def publish(sandbox, auction):
    sandbox.advance(auction.closes_at)
    sandbox.call(lambda rest: rest.call("POST", f"auction-sessions/{auction.id}/publish/", {}), OPERATOR)


def test_bids_are_stored_once_and_their_results_become_positions(sandbox, live, rig):
    auction = open_session(sandbox)
    curve = auction.curve((40, 5), (60, 3), (90, -2))
    assert curve == [(-500, 8), (40, 8), (40, 3), (60, 3), (60, 0), (90, 0), (90, -2), (4000, -2)]
    assert auction.curve((4000, 1)) == [(-500, 1), (4000, 1)]
    with pytest.raises(ValueError, match=r"from -500\.00 to 4000\.00"):
        auction.curve((4001, 1))

    async def scenario():
        async with Line(live.url) as line, Rest(line.url, rig.logins[A]["token"]) as rest, Session(rest) as session:
            line.cut_before("201 Created")
            receipt = await session.bid(auction, [block := BlockBid("TM001-T01", "NL", 10, [0, -4])])
            assert line.has_sprung
            stored = await rest.all(f"auction-sessions/{auction.id}/block-orders/")
            assert [each["id"] for each in stored] == [each.id for each in receipt.orders] != []
            with pytest.raises(ValueError, match="linear bids apart from blocks"):
                await session.bid(auction, [block, linear])
            with pytest.raises(Refused):
                await rest.results(auction)

    linear = LinearBid("TM002-T01", "NL", {2: curve})
    run(scenario)
    sandbox.call(lambda rest: rest.bid(auction, [linear]), B)
    publish(sandbox, auction)

    # The 4 MW fill the step at 60, and a part of that at 40.
    (sale,) = sandbox.call(lambda rest: rest.results(auction)).executions
    assert (sale.period, sale.price, sale.sold, sale.payment) == (2, 40, 4, 40)
    assert [(each.start, each.net, each.cash) for each in sandbox.positions(B)] == [(auction.periods[1].start, 4, -40)]
    assert {each.currency: each.consumption for each in sandbox.call(Rest.cash, B)}["EUR"] == 40


def test_the_battery_trades_intraday_what_it_can_deliver_and_what_pays_for_its_losses(sandbox, rig, monkeypatch):
    monkeypatch.setattr(battery, "ROUND", 3 * HOUR)
    auction = open_session(sandbox)
    day, opening = auction.periods[0].start, auction.closes_at + 3 * HOUR

    async def market(rest):
        async with Session(rest) as session, sandbox.rest(OPERATOR) as operator:
            await session.sleep_until(opening)
            await operator.call("POST", f"auction-sessions/{auction.id}/publish/", {})
            hours = await rest.contracts(product="Intraday_Hour_Power", delivery_start=day)
            # It is empty at 01:00, and the price at 21:00 does not pay for a purchase at 20:00 and its loss.
            quotes = {1: ("BUY", 500), 3: ("SELL", 20), 4: ("SELL", 30), 18: ("BUY", 100), 19: ("BUY", 90)}
            for hour, (side, price) in (quotes | {20: ("SELL", 200), 21: ("BUY", 240)}).items():
                await session.enter(**rig.order(side, 50, price, contract=hours[hour].id))

    small = Battery(power=10, capacity=12, efficiency=Decimal("0.8"), margin=20)
    sandbox.play({B: market, A: small.trade}, until=opening + 3 * HOUR)

    # 10 MW store 8 MWh, and 5 MW more fill it. Those go to the two dearest hours that come later.
    schedule = {(each.start - day) // HOUR: each.net for each in sandbox.positions() if each.net}
    assert schedule == {3: 10, 4: 5, 18: -4, 21: -8}


@pytest.mark.parametrize(
    ("megawatts", "can"),
    [([8, 8, -4], True), ([9], False), ([8, 8, 1], False), ([8, -5], False), ([-1, 8], False), ([8, 8, -8], True)],
)
def test_the_battery_knows_its_power_its_capacity_and_its_losses(megawatts, can):
    start = datetime(2027, 1, 1, tzinfo=UTC)
    schedule = {start + n * HOUR / 4: Decimal(mw) for n, mw in enumerate(megawatts)}

    assert Battery(power=8, capacity=2, efficiency=Decimal("0.5")).can_deliver(schedule) is can


def test_the_battery_bot_has_fewer_than_150_lines():
    assert len(Path(battery.__file__).read_text(encoding="utf-8").splitlines()) < 150
