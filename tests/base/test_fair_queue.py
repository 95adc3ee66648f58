"""The queue that bounds what runs at once, and the switch interval beside it."""

import asyncio
import sys
from dataclasses import replace

import pytest

from base import switch_interval
from base.errors import Refusal
from base.fair_queue import FairQueue, Limits

LIMITS = Limits(at_once=3, per_party=2, waiting=4, seconds=20)


class Crowd:
    """Work is named by a party's letter and a number."""

    def __init__(self, **limits):
        self.queue, self.tasks = FairQueue(replace(LIMITS, **limits)), {}

    async def arrive(self, names, **options):
        for name in names.split():
            self.tasks[name] = asyncio.create_task(self.queue.enter(name[0], **options))
        return await self.running()

    async def finish(self, name):
        self.tasks.pop(name).result().leave()
        return await self.running()

    async def running(self):
        for _ in range(5):
            await asyncio.sleep(0)
        return " ".join(name for name, task in self.tasks.items() if task.done())


def test_a_party_cannot_take_every_place_and_nor_can_all_together():
    async def play():
        crowd = Crowd()
        assert await crowd.arrive("a1 a2 a3 a4") == "a1 a2"
        assert await crowd.arrive("b1 b2 c1") == "a1 a2 b1"
        assert await crowd.finish("a1") == "a2 b1 c1"
        assert await crowd.finish("b1") == "a2 b2 c1"
        assert await crowd.finish("c1") == "a2 a3 b2"

    asyncio.run(play())


def test_a_newcomer_does_not_wait_for_a_backlog():
    async def play():
        crowd = Crowd(at_once=1, per_party=1)
        await crowd.arrive("a1 a2 a3 b1 b2")
        assert [await crowd.finish(name) for name in ("a1", "b1", "a2", "b2")] == ["b1", "a2", "b2", "a3"]

    asyncio.run(play())


def test_a_party_with_too_much_waiting_is_refused_at_once_unless_that_is_ruled_out():
    async def play():
        crowd = Crowd()
        await crowd.arrive("a1 a2 a3 a4 a5 a6")
        with pytest.raises(Refusal, match="4 requests of this kind are waiting") as refused:
            await crowd.queue.enter("a")
        assert (refused.value.status, refused.value.headers) == (429, {"Retry-After": "1"})
        await crowd.arrive("a7", may_refuse=False)
        assert crowd.queue.waiting_of("a") == 5

    asyncio.run(play())


@pytest.mark.parametrize("enter", [FairQueue.enter_blocking, lambda queue, party: asyncio.run(queue.enter(party))])
def test_work_that_has_waited_too_long_is_refused_and_only_its_own_backlog_is_a_partys_fault(enter):
    queue = FairQueue(replace(LIMITS, at_once=1, per_party=1, seconds=0))
    with queue.enter_blocking("a"):
        for party, status in (("a", 429), ("b", 503)):
            with pytest.raises(Refusal) as refused:
                enter(queue, party)
            assert (refused.value.status, queue.waiting_of(party)) == (status, 0)
    enter(queue, "b")


def test_work_that_is_given_up_or_left_twice_frees_one_place():
    async def play():
        crowd = Crowd(at_once=1, per_party=1)
        await crowd.arrive("a1 b1 c1 d1")
        crowd.tasks.pop("b1").cancel()
        await crowd.running()
        crowd.tasks["a1"].result().leave()
        assert await crowd.finish("a1") == "c1"

    asyncio.run(play())


def test_the_switch_interval_is_short_only_while_work_runs():
    queue, usual = FairQueue(LIMITS, around=switch_interval.shortened), sys.getswitchinterval()

    with queue.enter_blocking("a"):
        queue.enter_blocking("b").leave()
        assert sys.getswitchinterval() < usual / 10

    assert sys.getswitchinterval() == pytest.approx(usual, abs=2e-6)
