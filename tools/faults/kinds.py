"""Each fault is a function that returns at the fault's end, and notes in `stage.killed` any server that it kills."""

import asyncio
import os
import signal
import subprocess
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path

from redis.asyncio import Redis

from tools.benchmarks.support.running import MANAGE
from tools.cluster.exchange import readiness
from tools.cluster.supervisor import Program
from tools.faults.proxy import Step
from tools.faults.stage import Stage, Stuck, until

STEPS: tuple[Step, ...] = ("write", "commit", "confirmation")
FULL_AT_BYTES = 4_096
NEEDS_BROKER = "kill-broker"


async def kill_web(stage: Stage) -> None:
    web = stage.chance.choice(stage.cluster.webs)
    await stage.proxy.at(stage.chance.choice(STEPS), of=web.name, do=lambda _: web.kill())
    await asyncio.to_thread(web.process.wait)
    stage.killed.append(web)


async def kill_feed(stage: Stage) -> None:
    (feed,) = stage.cluster.feeds
    feed.kill()
    await asyncio.to_thread(feed.process.wait)
    stage.killed.append(feed)


async def kill_worker(stage: Stage) -> None:
    await stage.scheduled_work()
    stage.cluster.workers[0].kill()


async def kill_beat(stage: Stage) -> None:
    await stage.scheduled_work()
    stage.cluster.beat.kill()


async def kill_broker(stage: Stage) -> None:
    """It comes back empty. The other ways to trade must go on without it."""
    broker = stage.cluster.broker
    assert broker
    await asyncio.to_thread(broker.kill)
    await stage.trading(over_m7=False)
    await asyncio.to_thread(broker.start)


async def freeze(stage: Stage) -> None:
    """For less than PostgreSQL's patience."""
    await _frozen(stage, lambda _: asyncio.sleep(stage.chance.uniform(0.5, 3)))


async def freeze_until_evicted(stage: Stage) -> None:
    """It stays frozen until the other process trades again."""
    await _frozen(stage, lambda web: stage.trading(but_on=[web]))


async def _frozen(stage: Stage, meanwhile: Callable[[Program], Awaitable[None]]) -> None:
    web = stage.chance.choice(stage.cluster.webs)
    try:
        await stage.proxy.at("write", of=web.name, do=lambda _: web.process.send_signal(signal.SIGSTOP))
        await meanwhile(web)
    finally:
        web.process.send_signal(signal.SIGCONT)


async def freeze_connections(stage: Stage) -> None:
    """PostgreSQL's idle processes stay frozen until the exchange trades and runs tasks over new connections."""
    idle = "SELECT pid FROM pg_stat_activity WHERE state = 'idle' AND application_name <> ''"
    frozen = {pid for (pid,) in await stage.query(idle)}
    try:
        _signal(frozen, signal.SIGSTOP)
        # One that has begun a statement meanwhile may hold the lock, which is the next fault's subject.
        _signal(frozen - {pid for (pid,) in await stage.query(idle)}, signal.SIGCONT)
        await stage.trading()
        await stage.scheduled_work()
    finally:
        _signal(frozen, signal.SIGCONT)


async def freeze_lock_holder(stage: Stage) -> None:
    """Nobody can trade while the process of PostgreSQL that has the lock is frozen, and every server must say so."""
    frozen: set[int] = set()

    def freeze_back_end(pid: int) -> None:
        frozen.add(pid)
        _signal(frozen, signal.SIGSTOP)

    try:
        await stage.proxy.at("write", of=stage.chance.choice(stage.cluster.webs).name, do=freeze_back_end)
        await _readiness_of_all(stage, 503)
        named, log = f"process {min(frozen)} keeps the journal's lock", stage.cluster.feeds[0].log
        await until(lambda: named in log.read_text(), "the idle server's log to name the frozen process")
    finally:
        _signal(frozen, signal.SIGCONT)
    await _readiness_of_all(stage, 200)


def _signal(processes: set[int], how: signal.Signals) -> None:
    for pid in processes:
        assert pid > 0
        with suppress(ProcessLookupError):
            os.kill(pid, how)


async def _readiness_of_all(stage: Stage, status: int) -> None:
    def have_it() -> bool:
        return all(readiness(port) == status for port in stage.cluster.ports.values())

    await until(partial(asyncio.to_thread, have_it), f"every server's /readyz to answer {status}")


async def race_checkpoints(stage: Stage) -> None:
    """This fault is SQLite's, so it has a database of its own beside the cluster."""
    command = [sys.executable, "-m", "tools.faults.checkpoint_race", str(stage.chance.randrange(10**6))]
    race = await asyncio.to_thread(subprocess.run, command, cwd=MANAGE.parent, capture_output=True, text=True)
    if race.returncode:
        raise Stuck(race.stderr.strip())


async def restart_postgres(stage: Stage) -> None:
    """In good order, or as in a crash."""
    how = stage.chance.choice((signal.SIGINT, signal.SIGQUIT))
    await _outage(stage, stage.cluster.postgres.program, how, stage.chance.uniform(0, 3))


async def lose_postgres(stage: Stage) -> None:
    """For so long that a client which doubled its pauses would come back late."""
    await _outage(stage, stage.cluster.postgres.program, signal.SIGQUIT, 17)


async def stop_redis(stage: Stage) -> None:
    await _outage(stage, stage.cluster.redis.program, signal.SIGKILL, stage.chance.uniform(1, 3))


async def _outage(stage: Stage, program: Program, how: signal.Signals, seconds: float) -> None:
    await asyncio.to_thread(stage.cluster.supervisor.stop, program, how=how)
    await asyncio.sleep(seconds)
    await asyncio.to_thread(stage.cluster.supervisor.start, program)


async def flush_redis(stage: Stage) -> None:
    async with Redis.from_url(stage.cluster.redis.url) as client:
        await client.flushall()


async def cut(step: Step, stage: Stage) -> None:
    await stage.proxy.at(step, of=stage.chance.choice(stage.cluster.webs).name, cut=True)


async def fill_disk(stage: Stage) -> None:
    """PostgreSQL cannot write its log, and stops. Nor can it start, until there is room again."""
    program = stage.cluster.postgres.program
    command, first = program.command, program.process
    try:
        program.command = ["prlimit", f"--fsize={FULL_AT_BYTES}:", *command]
        await asyncio.to_thread(_limit_files, stage, str(FULL_AT_BYTES))
        await until(lambda: first.poll() is not None, "PostgreSQL to run out of space")
        await asyncio.sleep(stage.chance.uniform(0.5, 2))
    finally:
        program.command = command
        await asyncio.to_thread(_limit_files, stage, "unlimited")
    while not await asyncio.to_thread(program.is_ready):  # noqa: ASYNC110
        await asyncio.sleep(0.1)


def _limit_files(stage: Stage, size: str) -> None:
    """The server first, so that any child that it starts meanwhile inherits the limit."""
    postgres = stage.cluster.postgres

    def limit(pid: object) -> None:  # It fails for a process that has just ended.
        subprocess.run(["prlimit", f"--pid={pid}", f"--fsize={size}:"], capture_output=True, **postgres.as_owner)

    if (server := postgres.program.process).poll() is None:
        limit(server.pid)
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                if f"\nPPid:\t{server.pid}\n" in status.read_text():
                    limit(status.parent.name)


async def step_clock_back(stage: Stage) -> None:
    """To before the last reset, which either falls due a second time or stays an hour ahead."""
    await stage.reset()
    await stage.set_clock(stage.midnights[-1] - timedelta(seconds=stage.chance.choice((1, 3_600))))
    await asyncio.sleep(2)


async def restart_in_turn(stage: Stage) -> None:
    """A rolling restart. Each server must say that it is not ready while it still answers, and then exit with 0."""
    cluster = stage.cluster
    for server, port in cluster.ports.items():
        stopping = asyncio.create_task(asyncio.to_thread(cluster.supervisor.stop, server))
        statuses = set()
        while not stopping.done() and 503 not in statuses:
            statuses.add(await asyncio.to_thread(readiness, port))
            await asyncio.sleep(0.05)
        if await stopping != [0] or 503 not in statuses:
            raise Stuck(f"{server.name} stopped with {stopping.result()}, and its readiness was {statuses}.")
        await stage.trading(but_on=[server])
        await asyncio.to_thread(cluster.supervisor.start, server)


KINDS: dict[str, tuple[Callable[[Stage], Awaitable[None]], int]] = {
    # name: (fault, how many there are in a hundred)
    "kill-web": (kill_web, 10),
    "kill-feed": (kill_feed, 4),
    "kill-worker": (kill_worker, 5),
    "kill-beat": (kill_beat, 5),
    NEEDS_BROKER: (kill_broker, 4),
    "freeze": (freeze, 8),
    "freeze-until-evicted": (freeze_until_evicted, 3),
    "freeze-connections": (freeze_connections, 3),
    "freeze-lock-holder": (freeze_lock_holder, 2),
    "race-checkpoints": (race_checkpoints, 1),
    "restart-postgres": (restart_postgres, 8),
    "lose-postgres": (lose_postgres, 1),
    "stop-redis": (stop_redis, 7),
    "flush-redis": (flush_redis, 6),
    "cut-commit": (partial(cut, "commit"), 10),
    "cut-confirmation": (partial(cut, "confirmation"), 10),
    "fill-disk": (fill_disk, 5),
    "step-clock-back": (step_clock_back, 6),
    "rolling-restart": (restart_in_turn, 2),
}
LONG_ONLY = "lose-postgres"
"""The short form leaves it out: it is restart-postgres with a longer wait."""
