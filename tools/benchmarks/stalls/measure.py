"""One run: a server with default settings, a quiet spell, and then a load."""

import statistics
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.benchmarks.stalls import clients, memory, others
from tools.benchmarks.stalls.load import MEMBER, PRODUCT, Load
from tools.benchmarks.support.figures import Figure, under
from tools.benchmarks.support.measured_demo import DEMO
from tools.benchmarks.support.running import RunningExchange

QUIET_SECONDS = 3
MAX_MEDIAN_MS = 50
MAX_WORST_MS = 500
MAX_OPERATOR_MS = 1_000
MAX_MEGABYTES = 500


def measure(kind: type[Load], folder: Path, env: dict[str, str], *, seconds: float) -> Iterator[Figure]:
    kind.fill(folder, env)
    with RunningExchange(folder, *DEMO, env=env) as exchange, exchange.client("OPERATOR", timeout=60) as operator:
        listed = operator.get(f"contracts/?product={PRODUCT}&state=open&page_size=1000").json()["results"]
        load, contract = kind(exchange, operator, listed[-1]["id"]), listed[-2]["id"]
        load.prepare()
        quiet = others.send_orders(exchange, contract, QUIET_SECONDS)
        with clients.sending(load, seconds) as statuses, others.logged_in(exchange) as closings:
            with ThreadPoolExecutor() as pool:
                ordering = pool.submit(others.send_orders, exchange, contract, seconds)
                halting = pool.submit(others.halt_and_resume, exchange, seconds)
                with_children = memory.peak(exchange.process.pid, seconds + 0.5)
            suspension = others.timed(operator, f"members/{MEMBER}/suspend/")
        alone = exchange.memory("VmHWM")
    yield _answers("The load's answers", statuses, kind.expected)
    yield from order_figures(ordering.result(), quiet)
    yield Figure("  Its socket", closings[0] if closings else "stayed open", "stays open", not closings)
    halts = halting.result()
    yield under("The operator's slowest halt or resumption", max(a.seconds for a in halts) * 1e3, MAX_OPERATOR_MS, "ms")
    yield under("  Its suspension of the member", suspension.seconds * 1e3, MAX_OPERATOR_MS, "ms")
    yield _answers("  Its answers", Counter(answer.status for answer in (*halts, suspension)), {200})
    yield under("The server's peak memory", alone / 1e6, MAX_MEGABYTES, "MB")
    yield under("  With its child processes", max(alone, with_children) / 1e6, MAX_MEGABYTES, "MB")


def order_figures(loaded: list[others.Answer], quiet: list[others.Answer]) -> Iterator[Figure]:
    median, usual = (statistics.median(answer.seconds for answer in answers) * 1e3 for answers in (loaded, quiet))
    yield under("Another member's median order", median, MAX_MEDIAN_MS, "ms")
    yield Figure("  Beside no load", f"{median / usual:,.1f} times {usual:,.1f} ms")
    yield under("  Its worst", max(answer.seconds for answer in loaded) * 1e3, MAX_WORST_MS, "ms")
    yield _answers("  Its answers", Counter(answer.status for answer in loaded), {201})


def _answers(name: str, statuses: Counter[int], expected: set[int]) -> Figure:
    found = ", ".join(f"{count:,} of {status or 'none'}" for status, count in sorted(statuses.items()))
    is_met = set(statuses) <= expected and bool(set(statuses) - {429})
    return Figure(name, found or "none", f"only {', '.join(map(str, sorted(expected)))}", is_met)
