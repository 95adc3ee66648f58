import asyncio
from contextlib import aclosing

import pytest

from journal import feed
from journal.feed import HistoryChanged, TooSlow, off_loop
from journal.journal import read_head
from journal.models import Event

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


def test_followers_are_told_when_the_log_loses_events_also_if_it_has_grown_again(rig):
    head = read_head()

    def lose_commits():
        Event.objects.filter(seq__gt=head.seq).delete()
        head.save()

    async def scenario(batches):
        await emit(rig, [1])
        assert await take(batches, 1) == [1]
        await off_loop(lose_commits)
        for number in (2, 3):
            await emit(rig, [number])
        with pytest.raises(HistoryChanged):
            await anext(batches)
        async with aclosing(rig.exchange.feed.follow(["mine"], after=head.seq)) as again:
            return await take(again, 2)

    assert following(rig, scenario) == [2, 3]
