import asyncio
import signal
import subprocess
import sys
from collections import Counter
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from m7client import Rest, Session
from m7client.examples import market_maker
from m7client.examples.market_maker import MarketMaker, Strategy
from markets.models import Contract
from reference import kinds
from sandbox import mishaps
from sandbox.bots import joining
from sandbox.reset import first_start
from tests.client.support import WITH_CLIENT, Line, aside, run, sandbox_of, until
from tests.reports.surveillance.support import scanned
from tests.sandbox.scenarios.support import store, written
from tests.support import processes
from tests.support.live import eventually
from tests.support.processes import RunningExchange, call, everything
from tests.support.rig import HOUR, OPERATOR, START, A, B, C

STRATEGY = Strategy(contracts=1, price=Decimal(80), spread=Decimal(2), size=Decimal(5), max_position=Decimal(8))
FIRST = "2027-01-12 17:00-18:00"
FLAT = [("BUY", "ACTI", "5.0", "79.00"), ("SELL", "ACTI", "5.0", "81.00")]


@pytest.mark.parametrize(
    ("bid", "ask", "position", "buy", "sell"),
    [
        (None, None, 0, ("79", "5"), ("81", "5")),
        ("-10.01", "-4", 0, ("-8.01", "5"), ("-6", "5")),
        (None, "70", 0, ("69.99", "5"), ("81", "5")),
        ("90", None, 0, ("79", "5"), ("90.01", "5")),
        (None, None, 4, ("78.5", "4"), ("80.5", "5")),
        (None, None, -8, ("80", "5"), ("82", "0")),
    ],
)
def test_quotes_lean_against_the_position_and_never_cross(bid, ask, position, buy, sell):
    book = {"bid": bid and Decimal(bid), "ask": ask and Decimal(ask), "tick": Decimal("0.01"), "lot": Decimal("0.1")}

    quotes = [STRATEGY.quote(side, position=Decimal(position), **book) for side in ("BUY", "SELL")]

    assert quotes == [tuple(map(Decimal, buy)), tuple(map(Decimal, sell))]


def quotes(orders):
    return sorted((o["side"], o["state"], o["quantity"], o["price"]) for o in orders if o["state"] != "IACT")


@pytest.fixture
def running(live, rig, monkeypatch):
    """The bot, once it has revived its first quote, whose answer was lost. `shows` waits for these orders."""
    monkeypatch.setattr(market_maker, "PAUSE_AFTER_REFUSAL", timedelta(0))
    rig.lift_rules(A)

    def shows(expected):
        return aside(eventually, lambda: quotes(rig.results(A, "orders/")) == expected)

    @asynccontextmanager
    async def running():
        stop = asyncio.Event()
        async with Line(live.url) as line, Rest(line.url, rig.logins[A]["token"]) as rest:
            line.cut_before('"trades":[]')
            task = asyncio.create_task(MarketMaker(rest, STRATEGY).run(stop))
            await until(lambda: line.has_sprung)
            await aside(eventually, lambda: {order["revision"] > 1 for order in rig.results(A, "orders/")} == {True})
            await shows(FLAT)
            try:
                yield line, shows
            finally:
                stop.set()
                await task

    return running


@pytest.mark.parametrize(("allows_quotes", "kind"), [(True, "QUOTE"), (False, "LIMIT")])
def test_it_moves_its_quote_in_one_step_or_else_keeps_orders(live, rig, allows_quotes, kind):
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    rig.change(kinds.PRODUCTS, HOUR, allows_quotes=allows_quotes)
    rig.switch(kinds.PRODUCTS, HOUR, "activate")
    minute, contract = timedelta(minutes=1), rig.contract(FIRST)
    strategy = replace(STRATEGY, max_position=Decimal(20), interval=minute)

    async def other(rest):
        async with Session(rest) as session:
            await session.sleep(minute / 2)
            for side, price in (("BUY", 70), ("SELL", 100)):
                await session.enter(**rig.order(side, 1, price, contract=contract))

    sandbox_of(live).play({A: lambda rest: MarketMaker(rest, strategy).run(), B: other}, until=minute * 1.5)

    orders = sorted((o["side"], o["type"], o["price"]) for o in rig.results(A, "orders/"))
    assert orders == [("BUY", kind, "84.00"), ("SELL", kind, "86.00")]
    assert rig.results(A, "trades/") == []


def test_a_session_sends_quotes_and_asks_for_one(live, rig):
    book, bid = {"contract": rig.hour, "area": "NL"}, {"price": 49, "quantity": Decimal("1.5")}
    crossed = {"contract": rig.hour, "area": "BE", "bid": bid, "ask": bid}

    async def scenario():
        async with Rest(live.url, rig.logins[A]["token"]) as rest, Session(rest) as session:
            quoted, refused = await session.quote([book | {"bid": bid}, crossed], "NONE")
            assert (quoted.bid.quantity, quoted.ask, refused.code) == (Decimal("1.5"), None, 1115)
            assert list(session.orders) == [quoted.bid.id]
            await session.quote([book])
            assert session.orders == {}
            request = await session.request_quote(await session.enter(**rig.order("SELL", 2, 60)))
            assert (request.contract, request.side, request.quantity) == (rig.hour, "SELL", 2)
            assert await rest.quote_requests() == [request]

    run(scenario)


def test_a_dropped_connection_hibernates_the_quotes_and_the_bot_revives_the_same_orders(running, rig):
    contract = rig.contract(FIRST)

    async def scenario():
        async with running() as (line, shows):
            line.is_down = True
            line.cut()
            await shows([("BUY", "HIBE", "5.0", "79.00"), ("SELL", "HIBE", "5.0", "81.00")])
            await aside(rig.sell, B, 1, 70, contract=contract)
            line.is_down = False
            await shows([("BUY", "ACTI", "5.0", "69.99"), ("SELL", "ACTI", "5.0", "81.00")])

    run(scenario)
    assert [order["last_action"] for order in rig.results(A, "orders/")] == ["UDEL", "UDEL"]
    assert rig.results(A, "trades/") == [], "the bid came back at its old price"


def test_it_revives_its_quotes_after_a_scenarios_drop_whose_events_came_before_the_close(live, rig, tmp_path):
    store(rig, "--scenario", written(tmp_path, 'disconnect = [{at = "+30s"}]'), "--at", START.isoformat())
    mishaps.join(rig.exchange.driver.moves)
    minute, seen = timedelta(minutes=1), []

    async def observer(rest):
        async with Session(rest) as session:
            for _ in range(2):
                await session.sleep(minute * 3 / 4)
                book = await session.book(contract, "NL")
                seen.append([each.price for each in book.bids + book.asks])

    contract, strategy = rig.contract(FIRST), replace(STRATEGY, interval=minute)
    sandbox_of(live).play({A: lambda rest: MarketMaker(rest, strategy).run(), B: observer}, until=minute * 1.5)

    assert seen == [[], [79, 81]]


def test_a_quote_that_waited_for_the_throttle_is_priced_anew(running, rig):
    contract = rig.contract(FIRST)

    def revisions():
        return sum(order["revision"] for order in rig.results(A, "orders/?state=ACTI"))

    async def scenario():
        async with running() as (_, shows):
            before = await aside(revisions)
            await aside(rig.set_rules, A, short={"window": 10, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1})
            for _ in range(5):  # Another program of the member's gets it restricted.
                await aside(rig.buy, A, 1, 40, restriction="IOC")
            await aside(rig.buy, B, 1, 60, contract=contract)
            ask = await aside(rig.sell, B, 1, 90, contract=contract)
            await asyncio.sleep(2 * market_maker.PRICE_SECONDS)  # It now waits to bid 74.
            await aside(rig.send, B, "modify", id=ask["id"], price=100)
            await aside(rig.buy, B, 1, 70, contract=contract)
            await asyncio.sleep(0.2)
            await aside(rig.lift_rules, A)
            await shows([("BUY", "ACTI", "5.0", "84.00"), ("SELL", "ACTI", "5.0", "86.00")])
            assert await aside(revisions) == before + 2, "a price from before the wait was sent"

    run(scenario)


def test_the_position_bounds_the_quotes_and_a_cancelled_trade_leaves_it(running, rig):
    contract = rig.contract(FIRST)

    async def scenario():
        async with running() as (_, shows):
            await aside(rig.sell, B, 5, 70, contract=contract, restriction="IOC")
            await shows([("BUY", "ACTI", "3.0", "78.37"), ("SELL", "ACTI", "5.0", "80.38")])
            await aside(rig.sell, B, 5, 70, contract=contract, restriction="IOC")
            await shows([("SELL", "ACTI", "5.0", "80.00")])
            for trade in (1, 2):
                await aside(rig.operate, "POST", f"trades/{trade}/cancel/", {})
            await shows(FLAT)

    run(scenario)


def test_the_bot_comes_back_after_a_halt_and_a_close_but_leaves_what_a_person_hibernated(running, rig):
    async def scenario():
        async with running() as (_, shows):
            await aside(rig.operate, "POST", "halts/", {"scope": "market"})
            await aside(rig.operate, "POST", "halts/resume/", {"scope": "market"})
            await shows(FLAT)
            await aside(rig.send, A, "all", action="hibernate", side="BUY")
            await aside(rig.buy, B, 1, 81, contract=await aside(rig.contract, FIRST))
            await shows([("BUY", "HIBE", "5.0", "79.00"), ("SELL", "ACTI", "5.0", "81.13")])
            rig.pass_time(hours=1)
            await shows(FLAT)

    run(scenario)
    assert [order["last_action"] for order in rig.results(A, "orders/")] == ["SDEL", "SDEL", "UDEL", "UDEL"]


def test_after_a_reset_it_quotes_the_contract_of_the_start_again(running, live, rig):
    first_start.keep(rig.clock, has_bots=False)

    def contracts():
        return {order["contract"] for order in rig.results(A, "orders/?state=ACTI")}

    async def scenario():
        async with running() as (_, shows), sandbox_of(live).rest(OPERATOR) as operator:
            at_first = await aside(contracts)
            await operator.advance(timedelta(hours=1))
            await aside(eventually, lambda: contracts() - at_first)
            await operator.reset()
            await shows(FLAT)
            assert await aside(contracts) == at_first

    run(scenario)


def test_in_lockstep_it_trades_with_the_bots_across_a_close_and_raises_no_alert(live, rig):
    sandbox, driver, first = sandbox_of(live), rig.exchange.driver, Contract.objects.get(id=rig.contract(FIRST))
    driver.advance(first.closes_at - timedelta(minutes=20))
    joining.join(driver.moves)
    strategy = Strategy(contracts=1, spread=Decimal("0.02"), interval=timedelta(seconds=30))

    async def take(rest, side, price, minutes):
        async with Session(rest) as session:
            while (at := session.now + timedelta(minutes=minutes)) < first.closes_at:
                await session.sleep_until(at)
                await session.enter(**rig.order(side, 1, price, contract=first.id, restriction="IOC"))

    bots = {
        A: lambda rest: MarketMaker(rest, strategy).run(),
        B: lambda rest: take(rest, "BUY", 999, minutes=2),
        C: lambda rest: take(rest, "SELL", -999, minutes=2.5),
    }
    sandbox.play(bots, until=first.closes_at + strategy.interval)

    sides = Counter(trade.net > 0 for trade in sandbox.trades(contract=first.id))
    assert min(sides[True], sides[False]) > 5
    assert sandbox.call(Rest.orders)[-1].contract == rig.contract("2027-01-12 18:00-19:00")
    assert scanned(rig) == []


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("--contracts=0", "--contracts must be"),
        ("--size=0.01", "one lot, 0.1 MW"),
        ("--ca-cert=gone", "Cannot use gone"),
    ],
)
def test_an_option_that_cannot_work_is_named(live, rig, option, said):
    command = [sys.executable, "-m", "m7client.examples.market_maker", "--url", live.url, option]
    env = WITH_CLIENT | {"M7_TOKEN": rig.logins[A]["token"]}

    ended = subprocess.run(command, env=env, capture_output=True, text=True, timeout=20, check=False)

    assert ended.returncode
    assert said in ended.stderr


@pytest.mark.processes
def test_the_program_outlives_a_killed_server_and_takes_over_from_a_killed_run(tmp_path):
    options = ["--contracts", "1", "--spread", "2", "--max-position", "8"]
    long = [("BUY", "ACTI", "5.0", "78.75"), ("SELL", "ACTI", "5.0", "80.75")]

    def shows(exchange, expected):
        return aside(eventually, lambda: quotes(everything(exchange, A, "orders/")) == expected)

    async def scenario():
        def start_bot():
            command = [sys.executable, "-m", "m7client.examples.market_maker", "--url", line.url, *options]
            bots.append(subprocess.Popen(command, env=WITH_CLIENT | {"M7_TOKEN": token}))
            return bots[-1]

        async with Line(None) as line:
            with RunningExchange(tmp_path, *processes.DEMO) as first:
                line.server_url, token = first.url, first.logins[A]["token"]
                bot = start_bot()
                await shows(first, FLAT)
                book = {"contract": everything(first, A, "orders/")[0]["contract"], "area": "NL"}
                line.cut_before('"type":"trade"')
                call(first, B, "POST", "orders/", book | {"side": "SELL", "price": 79, "quantity": 2})
                await shows(first, long)
                first.process.kill()
            with RunningExchange(tmp_path, "serve") as second:
                assert {order["state"] for order in everything(second, A, "orders/")} == {"HIBE"}
                line.server_url = second.url
                await shows(second, long)

                bot.kill()
                await shows(second, [(side, "HIBE", *terms) for side, _, *terms in long])
                bot = start_bot()
                await shows(second, long)
                bot.send_signal(signal.SIGTERM)
                assert await aside(bot.wait, 20) == 0

                assert [order["last_action"] for order in everything(second, A, "orders/")] == ["UDEL", "UDEL"]
                assert len(everything(second, OPERATOR, "trades/")) == 1
                processes.assert_verified(second)

    bots = []
    try:
        run(scenario)
    finally:
        for each in bots:
            each.kill()
            each.wait()
