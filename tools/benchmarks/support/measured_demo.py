"""A running demo, made ready to be measured."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from tools.benchmarks.support import workload
from tools.benchmarks.support.figures import Figure
from tools.benchmarks.support.running import RunningExchange, environment
from tools.benchmarks.support.senders import Sender
from tools.benchmarks.support.workload import TRADERS, Bid
from tools.cluster.exchange import Cluster

AT = "2030-01-15T15:00Z"
DEMO = ("demo", "--no-bots", "--at", AT)


@contextmanager
def scratch() -> Iterator[Path]:
    """Give a folder beside the project, since /tmp may be in memory, where a commit costs nothing."""
    with tempfile.TemporaryDirectory(prefix=".bench-", dir=".") as name:
        yield Path(name).resolve()


@contextmanager
def settings_for(database: str, folder: Path) -> Iterator[dict[str, str]]:
    """Give an exchange's settings for "sqlite" or "postgresql". The second runs in the folder while the block does."""
    if database == "sqlite":
        yield {}
    else:
        with Cluster(folder, tell=print) as cluster:
            yield {"DATABASE_URL": cluster.settings["DATABASE_URL"]}


def run_module(name: str, data_dir: Path, *arguments: object, env: Mapping[str, str] | None = None) -> str:
    """Run a module as a process of that exchange, and give what it prints."""
    command = [sys.executable, "-m", name, *map(str, arguments)]
    own = environment(data_dir, {**(env or {}), "DJANGO_SETTINGS_MODULE": "m7site.settings"})
    return subprocess.run(command, env=own, stdout=subprocess.PIPE, text=True, check=True, timeout=600).stdout


class MeasuredDemo:
    def __init__(self, exchange: RunningExchange, product: str = "Intraday_Quarter_Hour_Power") -> None:
        self.exchange, self.sent, self._numbers = exchange, 0, count()
        self.tokens: dict[str, str] = {user: login["token"] for user, login in exchange.logins.items()}
        with exchange.client("OPERATOR") as operator:
            workload.lift_limits(operator)
            listed = operator.get(f"contracts/?product={product}&state=open&page_size=1000").json()["results"]
        self.contracts: list[int] = [contract["id"] for contract in listed]

    def senders(self, flow: list[Bid], contracts: Sequence[int] = ()) -> list[Sender]:
        """Give a sender for each trader. With no contracts named, the flow goes into a new book."""
        contracts, self.sent = contracts or [self.contracts.pop()], self.sent + len(flow)
        bodies: dict[str, list[bytes]] = {trader: [] for trader in TRADERS}
        for place, bid in enumerate(flow):
            bodies[bid.trader].append(bid.body(contracts[place // len(TRADERS) % len(contracts)], next(self._numbers)))
        return [Sender(self.exchange.url, self.tokens[trader], own) for trader, own in bodies.items()]

    def peak_memory(self) -> Figure:
        return Figure("  The server's peak memory", f"{self.exchange.memory('VmHWM') / 1e6:,.0f} MB")

    def verify(self, *, is_counted: bool = True) -> None:
        verified = self.exchange.verify()
        if is_counted and f"Verified {self.sent:,} orders" not in verified:
            raise SystemExit(f"{self.sent:,} orders were sent. {verified}")
