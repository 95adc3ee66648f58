"""Says in plain words which parts of the exchange are missing or late, and what follows from that."""

from datetime import UTC, datetime
from enum import Enum, auto
from typing import Literal, NamedTuple

import msgspec
from django.conf import settings

from operations.monitoring.process_registry import Heard
from operations.monitoring.readings import Pulse
from pmi.broker.reading import LinkState

State = Literal["ok", "late", "failing", "missing", "unknown", "unused"]
TROUBLE = ("late", "failing", "missing")

GRACE_SECONDS = 15
MAX_FEED_LAG_SECONDS = 10
WITHOUT_TASKS = (
    "Trading goes on, but auctions are not cleared, reports are not made, "
    "and a close or a reset is announced only with the next command."
)


class Recurring(NamedTuple):
    does: str
    longest_seconds: int
    """A run that has not ended by then is late."""


RECURRING = {  # By their names in CELERY_BEAT_SCHEDULE.
    "run-due": Recurring("Opens and closes contracts and auctions, expires orders, resets limits", 60),
    "clear-sessions": Recurring("Clears auctions", 3_600),
    "make-reports": Recurring("Makes and mails reports", 1_800),
    "issue-statements": Recurring("Issues monthly statements", 1_800),
    "file-history": Recurring("Files the revisions of orders", 1_800),
    "watch-market": Recurring("Looks for market abuse, and raises alerts", 60),
    "keep-house": Recurring("Deletes what is past its retention", 3_600),
}


class Database(Enum):
    WELL = auto()
    FAILING = auto()
    SILENT = auto()
    DOWN = auto()
    DAMAGED = auto()

    @property
    def answers(self) -> bool:
        return self not in (Database.SILENT, Database.DOWN)


class SystemPart(msgspec.Struct):
    name: Literal["database", "redis", "servers", "workers", "beat", "tasks", "broker"]
    state: State
    message: str


class SystemProcess(msgspec.Struct):
    kind: Literal["server", "worker", "beat"]
    host: str
    pid: int
    state: State
    started_at: datetime
    heard_at: datetime
    memory_bytes: int
    queue_depth: int | None
    sockets: int | None
    feed_lag_ms: int | None
    broker: LinkState | None


class SystemTask(msgspec.Struct):
    name: str
    does: str
    state: State
    running_since: datetime | None
    last_run_at: datetime | None
    last_run_ms: int | None
    age_seconds: int
    """Since it last succeeded or, if it never has, since the records began."""
    late_after_seconds: int


class System(msgspec.Struct):
    at: datetime
    is_healthy: bool
    parts: list[SystemPart]
    processes: list[SystemProcess]
    tasks: list[SystemTask]


_DATABASE: dict[Database, tuple[State, str]] = {
    Database.WELL: ("ok", "The database answers."),
    Database.FAILING: ("failing", "The database answers, but stores no changes. Is its disk full? See the log."),
    Database.SILENT: ("late", "The database has not answered for several seconds. No order can be taken."),
    Database.DOWN: ("missing", "The database does not answer. No order can be taken until it is back."),
    Database.DAMAGED: ("failing", "The database is damaged, so members can only take orders out. See the log."),
}


def judge(own: Pulse, heard: Heard | None, *, database: Database, has_redis: bool) -> System:
    """`heard` is None if Redis does not answer."""
    now = own.at
    others = [p for p in (heard.pulses if heard else ()) if (p.kind, p.host, p.pid) != (own.kind, own.host, own.pid)]
    processes = [_process(p, now) for p in sorted([own, *others], key=lambda p: (p.kind, p.host, p.pid))]
    tasks = [_task(name, heard, now) for name in settings.CELERY_BEAT_SCHEDULE] if heard else []
    parts = [SystemPart("database", *_DATABASE[database])]
    if heard is None:
        unknown = "Not known while Redis does not answer."
        effect = f"{WITHOUT_TASKS} Each server process counts throttling load alone."
        parts.append(SystemPart("redis", "missing", f"Redis does not answer. {effect}"))
        parts.append(SystemPart("servers", "unknown", "Only this process is known while Redis does not answer."))
        parts += [SystemPart(name, "unknown", unknown) for name in ("workers", "beat", "tasks")]
    elif has_redis:
        parts += [SystemPart("redis", "ok", "Redis answers."), _servers(processes)]
        parts += [_workers(processes), _beat(processes), _tasks(tasks)]
    else:
        timers = "Not needed: the server's own timers run the recurring tasks."
        parts += [SystemPart("redis", "unused", "Not needed: REDIS_URL is not set."), _servers(processes)]
        parts += [SystemPart("workers", "unused", timers), SystemPart("beat", "unused", timers), _tasks(tasks)]
    if own.broker:
        parts.append(_broker([pulse for pulse in (own, *others) if pulse.is_fresh(now)], knows_all=heard is not None))
    return System(_instant(now), not any(part.state in TROUBLE for part in parts), parts, processes, tasks)


def _process(pulse: Pulse, now: float) -> SystemProcess:
    state: State = "ok"
    if not pulse.is_fresh(now):
        state = "missing"
    elif not pulse.is_ready:
        state = "failing"
    elif pulse.feed_lag_seconds > MAX_FEED_LAG_SECONDS:
        state = "late"
    is_serving = pulse.kind == "server" and state != "missing"
    return SystemProcess(
        pulse.kind,
        pulse.host,
        pulse.pid,
        state,
        started_at=_instant(pulse.started_at),
        heard_at=_instant(pulse.at),
        memory_bytes=pulse.memory_bytes,
        queue_depth=pulse.queue_depth if is_serving else None,
        sockets=pulse.sockets if is_serving else None,
        feed_lag_ms=round(pulse.feed_lag_seconds * 1_000) if is_serving else None,
        broker=pulse.broker.state if is_serving and pulse.broker else None,
    )


def _task(name: str, heard: Heard, now: float) -> SystemTask:
    run, started_at = heard.last_run.get(name), heard.started_at.get(name)
    running_since = started_at if started_at is not None and (run is None or started_at > run.at) else None
    age = max(0, now - heard.succeeded_at.get(name, heard.since))
    late_after = round(2 * settings.CELERY_BEAT_SCHEDULE[name]["schedule"] + GRACE_SECONDS)  # type: ignore[operator]
    is_at_work = running_since is not None and now - running_since <= RECURRING[name].longest_seconds
    state: State = "ok"
    if run and run.has_failed:
        state = "failing"
    elif age > late_after and not is_at_work:
        state = "late"
    return SystemTask(
        name,
        RECURRING[name].does,
        state,
        running_since=None if running_since is None else _instant(running_since),
        last_run_at=_instant(run.at) if run else None,
        last_run_ms=round(run.seconds * 1_000) if run else None,
        age_seconds=int(age),
        late_after_seconds=late_after,
    )


def _servers(processes: list[SystemProcess]) -> SystemPart:
    servers = [process for process in processes if process.kind == "server"]
    ready = sum(server.state in ("ok", "late") for server in servers)
    taking = f"{ready} server process takes orders." if ready == 1 else f"{ready or 'No'} server processes take orders."
    faults: dict[State, str] = {
        "missing": "has gone silent",
        "failing": "is not ready",
        "late": "is late in sending events",
    }
    told = [(state, f"{_name(s)} {fault}.") for state, fault in faults.items() for s in servers if s.state == state]
    return SystemPart("servers", told[0][0] if told else "ok", " ".join([*(text for _, text in told), taking]))


def _workers(processes: list[SystemProcess]) -> SystemPart:
    workers = [process for process in processes if process.kind == "worker"]
    silent = [f"{_name(worker)} has gone silent." for worker in workers if worker.state == "missing"]
    count = len(workers) - len(silent)
    if not count:
        return SystemPart("workers", "missing", f"No Celery worker is running. {WITHOUT_TASKS}")
    running = "1 Celery worker is running." if count == 1 else f"{count} Celery workers are running."
    return SystemPart("workers", "missing" if silent else "ok", " ".join([*silent, running]))


def _beat(processes: list[SystemProcess]) -> SystemPart:
    if any(process.kind == "beat" and process.state == "ok" for process in processes):
        return SystemPart("beat", "ok", "Celery beat is sending the recurring tasks.")
    return SystemPart("beat", "missing", f"Celery beat is not running, so no task is sent. {WITHOUT_TASKS}")


def _tasks(tasks: list[SystemTask]) -> SystemPart:
    failing, late = (", ".join(task.name for task in tasks if task.state == state) for state in ("failing", "late"))
    told = [f"Failed at the last run: {failing}. The log has the cause."] if failing else []
    told += [f"Late: {late}."] if late else []
    state: State = "failing" if failing else "late" if late else "ok"
    return SystemPart("tasks", state, " ".join(told) or "Every recurring task is on time.")


def _broker(pulses: list[Pulse], *, knows_all: bool) -> SystemPart:
    links = [(_name(pulse), pulse.broker) for pulse in pulses if pulse.broker]
    faults = [f"{name} cannot use RabbitMQ: {link.cause.rstrip('.')}." for name, link in links if link.state == "down"]
    if any(link.is_blocked for _, link in links):
        faults.append("RabbitMQ is short of memory or disk, and takes no messages.")
    for name, link in links:
        if link.state == "active":
            serving = f"{name} serves M7's API. Sessions: {link.sessions}. Connections: {link.connections}."
            return SystemPart("broker", "failing" if faults else "ok", " ".join([*faults, serving]))
    if not (faults or knows_all):
        return SystemPart("broker", "unknown", "This process stands by, as another serves M7's API.")
    return SystemPart("broker", "missing", " ".join([*faults, "No process serves M7's API. Other trading goes on."]))


def _name(process: SystemProcess | Pulse) -> str:
    return f"Process {process.pid} on {process.host}"


def _instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
