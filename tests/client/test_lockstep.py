"""Bots wait on the exchange's clock: in lockstep they move it, and otherwise they follow it."""

import asyncio
from datetime import timedelta

import pytest

from m7client import Outdated, Refused, Rest, Session, clock, play
from tests.client.support import Line, aside, run, sandbox_of
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import OPERATOR, START, A, B
from throttling.models import StatusChange

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
RULE = {"window": 10, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1}


@pytest.fixture
def sandbox(live):
    return sandbox_of(live)


def test_bots_take_turns_and_each_sees_all_that_came_before(sandbox, rig):
    seen, trades = [], []

    async def seller(rest):
        async with Session(rest, on_trade=trades.append) as session:
            for price in (50, 49, 48):
                await session.enter(**rig.order("SELL", price=price))
                await session.sleep(2 * MINUTE)

    async def buyer(rest):
        async with Session(rest) as session:
            for _ in range(2):
                asks = (await session.book(rig.hour, "NL")).asks
                seen.append((session.now - START, [ask.price for ask in asks]))
                await session.sleep(3 * MINUTE)
            await session.enter(**rig.order("BUY", price=48))

    sandbox.play({B: buyer, A: seller})

    assert seen == [(0 * MINUTE, []), (3 * MINUTE, [49, 50])]
    assert [(trade.executed_at, trade.price, trade.net) for trade in trades] == [(START + 6 * MINUTE, 48, -1)]
    assert sandbox.trades() == trades
    assert [(each.net, each.cash) for each in sandbox.positions(B)] == [(1, -12)] * 4
    assert (sandbox.now, sandbox.score()["EUR"].cash) == (START + 6 * MINUTE, 48)


def test_the_clock_waits_for_a_bot_that_has_lost_its_connection(sandbox, live, rig):
    async def bot(rest):
        async with Session(rest) as session:
            for _ in range(2):
                line.cut_before('"status":201')
                await asyncio.gather(session.sleep(MINUTE), session.enter(**rig.order()))
                assert line.has_sprung

    async def scenario():
        async with line, Rest(line.url, sandbox.tokens[A]) as rest, sandbox.rest(OPERATOR) as operator:
            await play(operator, [(bot, rest)])

    line = Line(live.url)
    run(scenario)

    assert [order.entered_at - START for order in sandbox.call(Rest.orders)] == [0 * MINUTE, MINUTE]


def test_waiting_for_the_throttle_moves_the_clock_just_as_far_as_needed(sandbox, rig):
    rig.set_rules(A, short=RULE)

    async def bot(rest):
        async with Session(rest) as session:
            await asyncio.gather(session.sleep(MINUTE), *(session.enter(**rig.order()) for _ in range(10)))

    sandbox.play(bot)

    assert [(order.entered_at - START).seconds for order in sandbox.call(Rest.orders)] == [0] * 4 + [10] * 4 + [20] * 2
    assert not StatusChange.objects.exists()


def test_a_restriction_is_not_waited_out_over_rest_while_the_clock_stands_still(sandbox, rig):
    rig.set_rules(A, short=RULE | {"window": 600})

    async def bot(rest):
        for _ in range(6):
            await rest.enter(**rig.order())

    with pytest.raises(Refused) as refused:
        sandbox.play(bot, patience=PATIENCE_SECONDS)

    assert (refused.value.status, len(rig.states()), sandbox.score().refusals.throttler) == (429, 5, 1)


def test_a_command_is_outdated_by_the_exchanges_time_alone(sandbox, rig):
    rig.set_rules(A, short=RULE)

    async def bot(rest):
        async with Session(rest, max_wait=0) as session:
            for _ in range(5):
                await session.enter(**rig.order())

    with pytest.raises(Outdated):
        sandbox.play(bot)

    assert len(rig.states()) == 4


def test_a_bot_has_its_turn_at_the_end_and_is_then_cancelled(sandbox):
    turns = []

    async def bot(rest):
        async with Session(rest) as session:
            while True:
                turns.append(session.now - START)
                await session.sleep(MINUTE)

    sandbox.play(bot, until=2 * MINUTE)
    sandbox.play(bot, until=START + 150 * SECOND)

    assert turns == [0 * MINUTE, MINUTE, 2 * MINUTE, 2 * MINUTE]
    assert sandbox.now == START + 150 * SECOND


def test_a_bot_that_waits_for_something_else_is_named_rather_than_awaited_forever(sandbox):
    with pytest.raises(TimeoutError, match="neither slept nor ended"):
        sandbox.play(lambda _: asyncio.Event().wait(), patience=0.05)


def test_outside_lockstep_a_sleep_ends_only_when_someone_has_moved_the_clock(live, rig, monkeypatch):
    monkeypatch.setattr(clock, "LONGEST_PAUSE_SECONDS", 0.01)

    async def scenario():
        async with sandbox_of(live).rest() as rest, Session(rest) as session:
            sleep = asyncio.create_task(session.sleep_until(START + SECOND / 100))
            assert not (await asyncio.wait([sleep], timeout=0.1))[0]
            await aside(rig.exchange.driver.advance, MINUTE)
            await sleep
            assert session.now == START + MINUTE

    run(scenario)


@pytest.mark.parametrize(("speed", "left", "pause"), [(0, 60, 0.5), (1, 0.3, 0.3), (1, 60, 0.5), (600, 60, 0.1)])
def test_a_pause_goes_by_the_speed_that_the_clock_has_shown(monkeypatch, speed, left, pause):
    real, pauses, following = [0], [], clock.Clock()

    async def sleep(seconds):
        pauses.append(seconds)

    monkeypatch.setattr(clock, "asyncio", type("Asyncio", (), {"sleep": sleep}))
    monkeypatch.setattr(following, "real_seconds", lambda: real[0])
    for real[0] in (0, 2):
        now = START + real[0] * speed * SECOND
        asyncio.run(following.wait(now, now + left * SECOND))

    assert pauses == [clock.SHORTEST_PAUSE_SECONDS, pytest.approx(pause)]
