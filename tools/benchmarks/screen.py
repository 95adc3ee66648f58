"""How smooth the trading screen is in a busy market, and what it costs the server.

Run it with `make bench-screen`, on Linux and with `chromium` on PATH. `docs/performance.md` has the method.
"""

import argparse
import asyncio
import json
import random
import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from playwright.sync_api import Page, expect, sync_playwright
from rich.console import Console
from rich.table import Table
from websockets.asyncio.client import connect

from tools.benchmarks.support import senders, workload
from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange

AREA = "NL"
WATCHER = "TRADER01"
BATCH_SECONDS = 0.02
PATIENCE_SECONDS = 60
WATCH = """async ({ seconds, probe }) => {
    const frames = [], longTasks = [], lags = [], end = performance.now() + seconds * 1000;
    new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((task) => task.duration)))
        .observe({ type: "longtask" });
    const nextFrame = () => new Promise(requestAnimationFrame);
    const framing = (async () => {
        for (let last = await nextFrame(); last < end;) {
            const now = await nextFrame();
            frames.push(now - last);
            last = now;
        }
    })();
    const { send, newKey } = await import("/static/screen/commands.js");
    const bid = document.querySelector(`#contract-${probe} .buy.best`);
    while (performance.now() < end) {
        const price = `${parseInt(bid.textContent || "0") + 1}.00`, sent = performance.now();
        const order = { contract: probe, area: "NL", side: "BUY", price, quantity: "0.1", client_order_id: newKey() };
        const { refusal } = await send("enter", order);
        if (refusal) throw new Error(refusal);
        while (bid.textContent !== price && performance.now() < end + 10000) await nextFrame();
        lags.push(performance.now() - sent);
        await new Promise((resume) => setTimeout(resume, 500 + Math.random() * 500));
    }
    await framing;
    return { frames, longTasks, lags };
}"""


@dataclass
class Market:
    exchange: RunningExchange
    contracts: list[int]
    probe: int
    """The one contract that the flow leaves alone."""
    rate: int
    seconds: int

    def run(self, name: str, table: Table, *, screens: int = 0) -> None:
        """Sends the flow, with so many screens that are only sockets, and adds the server's row."""
        cpu, events, started = self.exchange.cpu_seconds(), self._public_events(), time.perf_counter()
        asyncio.run(self._send_and_watch(screens))
        elapsed = time.perf_counter() - started
        rates = self.rate * self.seconds / elapsed, (self._public_events() - events) / elapsed
        table.add_row(name, *(f"{rate:,.0f}" for rate in rates), f"{(self.exchange.cpu_seconds() - cpu) / elapsed:.0%}")

    async def _send_and_watch(self, screens: int) -> None:
        flow, chance = workload.orders(self.rate * self.seconds), random.Random(7)
        orders: dict[str, list[bytes]] = {trader: [] for trader in workload.TRADERS}
        for bid in flow:
            # A tenth goes to the contract on show, so that its ladder and its chart never rest.
            contract = self.contracts[0] if chance.random() < 0.1 else chance.choice(self.contracts)
            orders[bid.trader].append(json.dumps(bid.order(contract)).encode())
        traders = [senders.Sender(self.exchange.url, self.exchange.logins[t]["token"], orders[t]) for t in orders]
        async with asyncio.timeout(self.seconds + PATIENCE_SECONDS), asyncio.TaskGroup() as group:
            watching = [group.create_task(self._watch(list(orders)[n % len(orders)])) for n in range(screens)]
            await senders.paced(traders, rate=self.rate, batch_seconds=BATCH_SECONDS)
            for task in watching:
                task.cancel()

    async def _watch(self, trader: str) -> None:
        view = json.dumps({"area": AREA, "contract": self.contracts[0]})
        url, headers = self.exchange.socket_url("/ws/screen/"), self.exchange.headers(trader)
        with suppress(asyncio.CancelledError):
            async with connect(url, additional_headers=headers, proxy=None) as socket:
                while True:
                    await socket.send(view)
                    await socket.recv(decode=False)

    def _public_events(self) -> int:
        query = "SELECT count(*) FROM journal_event WHERE audience BETWEEN 'book:' AND 'book;'"
        return int(self.exchange.row(query)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rate", type=int, default=700, choices=range(1, 3_001), metavar="1..3000", help="orders a second"
    )
    parser.add_argument("--seconds", type=int, default=20, choices=range(1, 121), metavar="1..120", help="of each run")
    options = parser.parse_args()
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise SystemExit("This needs chromium on PATH.")
    expect.set_options(timeout=PATIENCE_SECONDS * 1_000)
    server = Table("Screens", "Orders a second", "Public events a second", "The server's share of a core")
    with scratch() as folder, RunningExchange(folder, *DEMO) as exchange, ThreadPoolExecutor(1) as thread:
        probe, *contracts = _prepare(exchange)
        market = Market(exchange, contracts, probe, options.rate, options.seconds)
        market.run("None", server)
        with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
            page = browser.new_page(base_url=exchange.url, viewport={"width": 1920, "height": 1080})
            page.goto(f"/trading/?area={AREA}&contract={contracts[0]}")
            for field in ("email", "password"):
                page.fill(f"#{field}", exchange.logins[WATCHER][field])
            page.click("text=Log in")
            expect(page.locator("#contracts-panel tr[id]")).to_have_count(len(contracts) + 1)
            flow = thread.submit(market.run, "One, in Chromium", server)
            seen = _observe(page, market)
            flow.result()
            _compare(page, market)
        market.run("Ten, as sockets", server, screens=10)
    Console().print(f"{len(contracts) + 1} contracts", seen, server, sep="\n")


def _prepare(exchange: RunningExchange) -> list[int]:
    """Lift the limits, and give the area's open contracts, which are over 200."""
    with exchange.client("OPERATOR") as operator:
        workload.lift_limits(operator)
        contracts = operator.get("contracts/?state=open&page_size=1000").json()["results"]
    power = (contract for contract in contracts if contract["product"].startswith("Intraday_"))
    return [contract["id"] for contract in sorted(power, key=lambda contract: contract["id"])]


def _observe(page: Page, market: Market) -> Table:
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_seconds() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return float(next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration"))

    before, started = busy_seconds(), time.perf_counter()
    seen: Any = page.evaluate(WATCH, {"seconds": market.seconds, "probe": market.probe})
    busy = (busy_seconds() - before) / (time.perf_counter() - started)
    table = Table("Milliseconds", "Count", "Median", "99th percentile", "Most")
    for name, key in (("Between frames", "frames"), ("Long tasks", "longTasks"), ("From order to screen", "lags")):
        times = sorted(seen[key])
        figures = (statistics.median(times), times[len(times) * 99 // 100], times[-1]) if times else ()
        table.add_row(name, str(len(times)), *(f"{figure:.0f}" for figure in figures))
    table.caption = f"The page's main thread was busy for {busy:.0%} of the time."
    return table


def _compare(page: Page, market: Market) -> None:
    """Fails unless every best bid and ask on the screen is the book's."""
    with market.exchange.client(WATCHER) as client:
        books = [client.get(f"books/{contract}/{AREA}/").json() for contract in market.contracts]
    for book in books:
        best = [book[side][0]["price"] if book[side] else "" for side in ("bids", "asks")]
        row = page.locator(f"#contract-{book['contract']}")
        row.evaluate("(row) => row.scrollIntoView()")
        expect(row.locator(".best")).to_have_text(best)


if __name__ == "__main__":
    main()
