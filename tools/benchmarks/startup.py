"""Seconds from starting a server to its first accepted order, with no past orders and with 5,000,000.

Run it with `make bench-startup`. `docs/performance.md` has the method.
"""

import argparse
import shutil
import sqlite3
import statistics
import time
from contextlib import closing
from pathlib import Path

from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange

MAX_RATIO = 2
ROUNDS = 5
SERIES = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :count)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=5_000_000)
    count = parser.parse_args().orders
    with scratch() as folder:
        empty, used = folder / "empty", folder / "used"
        with RunningExchange(empty, *DEMO) as exchange:
            with exchange.client("TRADER01") as trader:
                contracts = trader.get("contracts/?product=Intraday_Hour_Power&state=open").json()["results"]
                past = {"contract": contracts[0]["id"], "area": "NL", "price": 50, "quantity": 1}
                for side in ("BUY", "SELL"):
                    trader.post("orders/", json=past | {"side": side}).raise_for_status()
            with exchange.client("OPERATOR") as operator:
                operator.post(f"contracts/{past['contract']}/close/").raise_for_status()
        shutil.copytree(empty, used)
        _multiply(used / "exchange.sqlite3", count)
        order = past | {"contract": contracts[-1]["id"], "side": "BUY", "client_order_id": "first"}
        seconds: dict[Path, list[float]] = {empty: [], used: []}
        for _ in range(ROUNDS):
            for data_dir, taken in seconds.items():
                started = time.perf_counter()
                with RunningExchange(data_dir, "serve") as exchange, exchange.client("TRADER01") as trader:
                    answer = trader.post("orders/", json=order).raise_for_status().json()
                    taken.append(time.perf_counter() - started)
                if (answer["id"] > count) != (data_dir == used):
                    raise SystemExit("The server did not go on from the past orders.")
    without, with_them = (statistics.median(taken) for taken in seconds.values())
    print(f"{without:.2f} s with no past orders, {with_them:.2f} s with {count:,}: {with_them / without:.2f} times.")
    if with_them > MAX_RATIO * without:
        raise SystemExit(f"That is more than {MAX_RATIO} times.")


def _multiply(database: Path, count: int) -> None:
    """Copy the one filled order, and for every fourth the one trade, straight into the tables."""
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.executescript("PRAGMA synchronous=OFF; PRAGMA cache_size=-500000")
        for table, copies, changed in (
            ("trading_order", count, {"id": "i + 2", "client_order_id": "printf('past-%09d', i)"}),
            ("trading_trade", count // 4, {"id": "i + 1"}),
        ):
            columns = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(changed.get(column, f'first."{column}"') for column in columns)
            first = f"(SELECT * FROM {table} WHERE id = 1) AS first"
            connection.execute(f"{SERIES} INSERT INTO {table} SELECT {values} FROM n, {first}", {"count": copies})
        # Surveillance is moved past the copies, which are all self-trades.
        counters = "json_set(counters, '$.order', :count + 2, '$.trade', :count / 4 + 1, '$.scanned', seq)"
        connection.execute(f"UPDATE journal_head SET counters = {counters}", {"count": count})


if __name__ == "__main__":
    main()
