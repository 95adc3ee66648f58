"""One run: start a cluster and its clients, strike with each fault in turn, and check."""

import asyncio
import random
import time
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path

from pmi.broker.private import BrokerError
from tools.benchmarks.support.running import MANAGE, manage
from tools.cluster.exchange import Cluster
from tools.cluster.supervisor import ClusterError
from tools.faults import checks
from tools.faults.checks import Event, Stored
from tools.faults.clients import SUBJECT
from tools.faults.kinds import KINDS
from tools.faults.proxy import Proxy
from tools.faults.stage import FIRST_DAY, GIVE_UP_SECONDS, LIMIT_EUR, M7_MEMBER, MEMBERS, WATCHED, Stage, Stuck, until

RECOVERY_SECONDS = 10
FAULTS_A_DAY = 10
CATCH_UP_SECONDS = 20
MILLION = 10**6


def plan(seed: int, kinds: Sequence[str], count: int | None) -> list[str]:
    """Each kind once, or `count` of them in their usual shares."""
    chance, planned = random.Random(seed), list(kinds)
    while count and len(planned) < count:
        more = [kind for kind in kinds for _ in range(KINDS[kind][1] - (len(planned) == len(kinds)))] or list(kinds)
        planned += chance.sample(more, len(more))
    planned = planned[:count]
    return chance.sample(planned, len(planned))


class Suite:
    def __init__(self, seed: int, faults: Sequence[str], *, say: Callable[[str], object]) -> None:
        self._seed, self._faults, self._say = seed, faults, say
        self.findings: list[str] = []
        self.recoveries: list[tuple[float, str]] = []

    def run(self, folder: Path, *, is_hasty: bool, amqp: bool) -> None:
        with Cluster(folder, tell=lambda _: None, syncs=False, amqp=amqp) as cluster:
            if amqp and not cluster.broker:
                raise ClusterError("M7's API needs rabbitmq-server and openssl on PATH. --no-amqp leaves it out.")
            asyncio.run(self._run(cluster, ("-m", "tools.faults.hasty") if is_hasty else (str(MANAGE),)))

    async def _run(self, cluster: Cluster, server: Sequence[str]) -> None:
        await (proxy := Proxy(cluster.postgres.port)).start()
        # The clock passes many days, and the checks read the whole log.
        settings = {"DATABASE_URL": cluster.postgres.url(proxy.port), "M7_STREAM_RETENTION_DAYS": "9999"}
        settings["M7_ORDER_RETENTION_DAYS"] = "9999"
        demo = ("--no-bots", "--at", FIRST_DAY.replace(hour=16).isoformat())
        try:
            await asyncio.to_thread(
                cluster.start, webs=2, feeds=1, workers=1, demo=demo, settings=settings, manage=server
            )
            stage = Stage(cluster, proxy, self._seed)
            async with asyncio.TaskGroup() as tasks:
                await stage.open(tasks)
                try:
                    await self._strike_all(stage)
                    await self._check(stage)
                except (Stuck, ClusterError, BrokerError, TimeoutError) as stuck:
                    self.findings.append(str(stuck) or "A fault found no turn to strike at.")
                finally:
                    stage.leave()
        finally:
            await asyncio.to_thread(cluster.stop)  # While the proxy still leads to the database.
            proxy.close()

    async def _strike_all(self, stage: Stage) -> None:
        await stage.trading()
        for number, kind in enumerate(self._faults, 1):
            if number % FAULTS_A_DAY == 1:  # The reset falls due about when the fault strikes.
                await stage.reset()  # A day that was skipped would get none of its own.
                await stage.approach_midnight(by=stage.chance.uniform(1, 3))
                await stage.trading()
            await asyncio.sleep(stage.chance.uniform(0, 0.5))
            began = time.monotonic()
            async with asyncio.timeout(2 * GIVE_UP_SECONDS):
                await KINDS[kind][0](stage)
            ended, killed, stage.killed = time.monotonic(), stage.killed, []
            await stage.trading(but_on=killed)
            self.recoveries.append((took := time.monotonic() - ended, kind))
            self._say(f"{number:>4} {kind:<21} lasted {ended - began:4.1f} s; trading was back after {took:4.1f} s")
            if took > RECOVERY_SECONDS:
                self.findings.append(f"After fault {number}, {kind}, trading took {took:.1f} s to come back.")
            for server in killed:
                await until(lambda: server.process.poll() is None, f"{server.name} to be started")  # noqa: B023
                await asyncio.to_thread(server.wait_until_ready)
            await stage.trading()
        await stage.reset()
        await stage.scheduled_work()
        await stage.end_trading()

    async def _check(self, stage: Stage) -> None:
        record, cluster = stage.record, stage.cluster
        verifying = asyncio.create_task(asyncio.to_thread(manage, cluster.data_dir, "verify", env=cluster.settings))
        deadline = time.monotonic() + CATCH_UP_SECONDS
        while True:
            stored = await _read(stage)
            undelivered = [
                *checks.private_channel(record, stored, member=WATCHED),
                *checks.cloud_stream(record, stored, subject=SUBJECT),
            ]
            if not undelivered or time.monotonic() > deadline:
                break
            await asyncio.sleep(1)
        self.findings += [*checks.orders(record, stored), *undelivered, *checks.closes(record)]
        self.findings += [*checks.m7_orders(record, stored), *record.m7_gaps]
        self.findings += checks.resets(stored, days=[midnight.date() for midnight in stage.midnights])
        for member in MEMBERS:
            self.findings += checks.cash(stored, member=member, limit=LIMIT_EUR)
        if not (refusals := checks.limit_refusals(record)):
            self.findings.append("No order met its cash limit, so this run shows nothing about limits.")
        if (verified := await verifying).returncode:
            self.findings.append(f"verify failed: {verified.stdout}{verified.stderr}")
        answers = ", ".join(f"{count:,} × {status or 'none'}" for status, count in sorted(record.statuses.items()))  # noqa: RUF001
        self._say(f"Answers: {answers}; {refusals:,} were refusals by a cash limit.")
        if sent := record.m7_entries:
            acknowledged = sum(entry.is_acknowledged for entry in sent)
            self._say(
                f"M7's API acknowledged {acknowledged:,} of {len(sent):,} orders in {record.m7_sessions} sessions."
            )
        self._say("Stored: " + ", ".join(f"{len(rows):,} {name}" for name, rows in vars(stored).items()) + ".")


async def _read(stage: Stage) -> Stored:
    orders = f"SELECT client_order_id, id, side, price / {MILLION} FROM trading_order WHERE member_id <> %s"
    m7_orders = f"SELECT label, id, side, price / {MILLION} FROM trading_order WHERE member_id = %s"
    trades = "SELECT id, seq, buy_member_id, sell_member_id, price, quantity FROM trading_trade"
    events = "SELECT seq, token, audience, type, data::json, topic, topic_seq FROM journal_event ORDER BY seq"
    return Stored(
        await stage.query(orders, M7_MEMBER),
        {
            number: (seq, buyer, seller, Decimal(price * quantity) / MILLION**2)
            for number, seq, buyer, seller, price, quantity in await stage.query(trades)
        },
        list(map(Event._make, await stage.query(events))),
        await stage.query("SELECT day, after_seq FROM risk_limitreset WHERE day >= %s", FIRST_DAY.date()),
        await stage.query(m7_orders, M7_MEMBER),
    )
