"""In lockstep a session's callbacks run in their bot's turn, and no exception of a bot or a callback is lost."""

import asyncio
from datetime import timedelta

import pytest

from m7client import Rest, Session, lockstep
from tests.client.support import sandbox_of
from tests.support.rig import START, A, B

MINUTE = timedelta(minutes=1)


@pytest.fixture
def sandbox(live):
    return sandbox_of(live)


@pytest.fixture
def buyer(rig):
    """This bot buys after one minute, and has another turn after two."""

    async def buyer(rest):
        async with Session(rest) as session:
            await session.sleep(MINUTE)
            await session.enter(**rig.order("BUY", price=50))
            await session.sleep(MINUTE)

    return buyer


def fail(_):
    raise ZeroDivisionError


def test_an_order_that_a_callback_causes_is_sent_when_its_bot_wakes(sandbox, rig, buyer):
    async def hedger(rest):
        async def hedge():
            await fills.get()
            await session.enter(**rig.order("BUY", price=1))

        fills = asyncio.Queue()
        async with Session(rest, on_trade=fills.put_nowait) as session:
            await session.enter(**rig.order("SELL", price=50))
            await asyncio.gather(hedge(), session.sleep(5 * MINUTE))

    sandbox.play({A: hedger, B: buyer})

    assert [order.entered_at - START for order in sandbox.call(Rest.orders)] == [0 * MINUTE, 5 * MINUTE]


def test_too_many_callbacks_in_one_sleep_end_the_bot_with_the_cause(sandbox, rig, buyer, monkeypatch):
    monkeypatch.setattr(lockstep, "MAX_HELD_CALLBACKS", 1)

    async def seller(rest):
        async with Session(rest, on_frame=lambda _: None) as session:
            await session.enter(**rig.order("SELL", price=50))
            await session.sleep(5 * MINUTE)

    with pytest.raises(RuntimeError, match="Sleep in shorter steps"):
        sandbox.play({A: seller, B: buyer})


def test_a_callbacks_exception_is_raised_though_its_bot_sleeps_past_the_end(sandbox, rig, buyer):
    async def seller(rest):
        async with Session(rest, on_trade=fail) as session:
            await session.enter(**rig.order("SELL", price=50))
            await session.sleep(60 * MINUTE)

    with pytest.raises(ZeroDivisionError):
        sandbox.play({A: seller, B: buyer}, until=3 * MINUTE)


def test_a_callbacks_exception_is_raised_though_the_session_is_not_used_again(sandbox, rig):
    rig.buy(B, 1, 50)

    async def seller(rest):
        called = asyncio.Event()
        async with Session(rest, on_trade=lambda _: fail(called.set())):
            await rest.enter(**rig.order("SELL", price=50))
            await called.wait()

    with pytest.raises(ZeroDivisionError):
        sandbox.call(seller)


def test_an_exception_of_a_bot_that_is_cancelled_at_the_end_is_raised(sandbox):
    async def bot(rest):
        async with Session(rest) as session:
            try:
                await session.sleep(2 * MINUTE)
            finally:
                fail(await rest.orders())

    with pytest.raises(ZeroDivisionError):
        sandbox.play(bot, until=MINUTE)


@pytest.mark.parametrize("name", ["on_trade", "on_frame"])
def test_an_async_callback_is_refused_rather_than_never_run(name):
    with pytest.raises(TypeError, match="not async"):
        Session(Rest("http://127.0.0.1", "token"), **{name: asyncio.sleep})
