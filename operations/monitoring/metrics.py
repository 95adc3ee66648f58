"""One server's metrics in Prometheus's text format, summed over its processes. `docs/production.md` lists them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from base.errors import INTERNAL_ERROR
from journal.tally import BUCKET_SECONDS
from operations.monitoring.health import System
from operations.monitoring.monitor import Monitor
from operations.monitoring.readings import Reading
from trading.gateway.operations import OPERATIONS

CONTENT_TYPE = b"text/plain; version=0.0.4; charset=utf-8"

# What alerts watch starts at 0, as Prometheus sees no increase in a series that first appears at 1.
_NO_FAILURES = [((op, "failed"), 0) for op in OPERATIONS]
_NO_BUGS = [((INTERNAL_ERROR.code, INTERNAL_ERROR.key), 0)]


def scrape(monitor: Monitor) -> bytes:
    return generate_latest(_Scrape(monitor))


class _Scrape(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        readings = self._monitor.readings()
        yield from _counts(readings)
        yield from _levels(readings)
        yield from _broker(readings)
        yield from _system(self._monitor.system())


def _counts(readings: list[Reading]) -> Iterator[Metric]:
    commands = (((op, _outcome(status)), n) for r in readings for (op, status), n in r.commands)
    yield _labelled("m7_commands", "Order commands answered.", ("op", "outcome"), chain(_NO_FAILURES, commands))
    refusals = (row for r in readings for row in r.refusals)
    yield _labelled("m7_refusals", "Refusals sent.", ("code", "key"), chain(_NO_BUGS, refusals))
    answers = (((status,), n) for r in readings for status, n in r.http_answers)
    yield _labelled("m7_http_answers", "HTTP answers and socket handshakes.", ("status",), answers)
    yield CounterMetricFamily("m7_orders", "Orders stored.", sum(r.orders for r in readings))
    yield CounterMetricFamily("m7_trades", "Trades stored.", sum(r.trades for r in readings))
    yield CounterMetricFamily("m7_turn_failures", "Turns the database failed.", sum(r.turn_failures for r in readings))
    yield CounterMetricFamily("m7_cpu_seconds", "Processor time used.", sum(r.cpu_seconds for r in readings))
    turns = accumulate(map(sum, zip(*(r.turn_buckets for r in readings), strict=False)))
    yield HistogramMetricFamily(
        "m7_turn_seconds",
        "From asking for the journal's lock to the commit.",
        buckets=list(zip([*map(str, BUCKET_SECONDS), "+Inf"], turns, strict=False)),
        sum_value=sum(r.turn_seconds for r in readings),
    )


def _levels(readings: list[Reading]) -> Iterator[Metric]:
    live = [r.pulse for r in readings if r.pulse.is_fresh(readings[0].pulse.at)]
    yield GaugeMetricFamily("m7_processes_ready", "Processes that take orders.", sum(p.is_ready for p in live))
    yield GaugeMetricFamily("m7_queue_depth", "Commands waiting for a turn.", sum(p.queue_depth for p in live))
    yield GaugeMetricFamily("m7_sockets", "Open WebSockets.", sum(p.sockets for p in live))
    yield GaugeMetricFamily("m7_memory_bytes", "Resident memory.", sum(p.memory_bytes for p in live))
    lag = max(p.feed_lag_seconds for p in live)
    yield GaugeMetricFamily("m7_feed_lag_seconds", "Since the slowest feed last read the log to its end.", lag)


def _broker(readings: list[Reading]) -> Iterator[Metric]:
    links = [r.pulse.broker for r in readings if r.pulse.broker]
    if not links:
        return
    yield CounterMetricFamily("m7_amqp_requests", "Requests to M7's API.", sum(link.requests for link in links))
    yield CounterMetricFamily("m7_amqp_broadcasts", "Broadcasts of M7's API.", sum(link.broadcasts for link in links))
    live = [r.pulse.broker for r in readings if r.pulse.broker and r.pulse.is_fresh(readings[0].pulse.at)]
    levels = {
        "connected": ("Processes that are connected to the broker.", sum(link.state != "down" for link in live)),
        "active": ("1 if this server serves M7's API.", sum(link.state == "active" for link in live)),
        "connections": ("Clients' connections to the broker.", sum(link.connections for link in live)),
        "sessions": ("Sessions of M7's API.", sum(link.sessions for link in live)),
    }
    for name, (about, level) in levels.items():
        yield GaugeMetricFamily(f"m7_amqp_{name}", about, level)


def _system(system: System) -> Iterator[Metric]:
    parts = GaugeMetricFamily("m7_part_ok", "1 if the System page finds no fault with a part.", labels=["part"])
    for part in system.parts:
        if part.state not in ("unused", "unknown"):
            parts.add_metric([part.name], int(part.state == "ok"))
    ages = GaugeMetricFamily("m7_task_age_seconds", "Since a recurring task last succeeded.", labels=["task"])
    for task in system.tasks:
        ages.add_metric([task.name], task.age_seconds)
    yield from (parts, ages)


def _labelled(name: str, about: str, labels: Sequence[str], rows: Iterable[tuple[Sequence[object], int]]) -> Metric:
    sums: Counter[tuple[str, ...]] = Counter()
    for values, count in rows:
        sums[tuple(map(str, values))] += count
    family = CounterMetricFamily(name, about, labels=labels)
    for values, count in sorted(sums.items()):
        family.add_metric(values, count)
    return family


def _outcome(status: int) -> str:
    return "accepted" if status < 400 else "refused" if status < 500 else "failed"
