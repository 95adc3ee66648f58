import asyncio
from contextlib import aclosing

import pytest

from journal import feed
from journal.feed import TooSlow, off_loop

pytestmark = pytest.mark.django_db(transaction=True)


def following(rig, scenario):
    async def run():
        await rig.exchange.feed.start()
        try:
            async with asyncio.timeout(20), aclosing(rig.exchange.feed.follow(["mine"], after=start)) as batches:
                return await scenario(batches)
        finally:
            await rig.exchange.feed.stop()

    start = rig.seq
    return asyncio.run(run())


async def emit(rig, numbers):
    def commit():
        with rig.journal.turn() as turn:
            for number in numbers:
                turn.emit("mine", "test", number)
                turn.emit("another's", "test", -1)

    await off_loop(commit)


async def take(batches, count):
    taken = []
    while len(taken) < count:
        taken += [int(entry.data) for entry in await anext(batches)]
    return taken


def test_a_follower_that_stalls_past_its_buffer_misses_nothing(rig, monkeypatch):
    monkeypatch.setattr(feed, "MAX_BUFFERED", 10)
    monkeypatch.setattr(feed, "PAGE", 7)

    async def scenario(batches):
        await emit(rig, [0])
        first = await take(batches, 1)
        await emit(rig, range(1, 151))
        second = await take(batches, 150)
        await emit(rig, [151])
        return first + second + await take(batches, 1)

    assert following(rig, scenario) == list(range(152))


def test_another_processs_events_arrive_in_order_with_no_wake_up(rig, monkeypatch):
    monkeypatch.setattr(feed, "POLL_SECONDS", 0.01)
    other = rig.twin()

    async def scenario(batches):
        for number, process in enumerate((rig, other, rig, rig, other)):
            await emit(process, [number])
        return await take(batches, 5)

    assert following(rig, scenario) == [0, 1, 2, 3, 4]


def test_a_follower_that_keeps_falling_behind_is_told_rather_than_skipped(rig, monkeypatch):
    monkeypatch.setattr(feed, "MAX_BUFFERED", 10)
    monkeypatch.setattr(feed, "MAX_LAG_GROWTH", 100)

    async def scenario(batches):
        await emit(rig, [0])
        await take(batches, 1)
        await emit(rig, range(1, 151))
        assert await take(batches, 10) == list(range(1, 11))
        await anext(batches)

    with pytest.raises(TooSlow):
        following(rig, scenario)
