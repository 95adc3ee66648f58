"""A cash check in a small and in a large market, and how long a reset or a change of parameters holds up trading.

Run it with `make bench-risk`. `docs/performance.md` has the method.
"""

import argparse
from importlib import import_module

from rich.console import Console
from rich.table import Table

from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange, become

SAME_COST = 1.25
TARGET_SECONDS = 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="an empty PostgreSQL database, in place of a new SQLite file")
    options = parser.parse_args()
    settings = {"DATABASE_URL": options.database_url} if options.database_url else {}
    with scratch() as data_dir:
        with RunningExchange(data_dir, *DEMO, env=settings) as exchange:
            become(data_dir, settings)
        import_module("m7site.asgi")  # For its settings of the garbage collector.
        from tools.benchmarks import risk_market

        market = risk_market.Market()
        small = market.check_costs(open_orders=100)
        large = market.check_costs(open_orders=100_000)
        holds = market.holds()
        exchange.verify()

    checks = Table("Check", "100 open orders, times the baseline", "100,000 open orders", "Ratio")
    for name in small:
        checks.add_row(name, f"{small[name]:.2f}", f"{large[name]:.2f}", f"{large[name] / small[name]:.2f}")
    turns = Table("Change", "Longest turn, s", "Times the baseline", "Turns", "In all, s")
    baseline = max(next(iter(holds.values())))
    for name, times in holds.items():
        turns.add_row(name, f"{max(times):.3f}", f"{max(times) / baseline:.1f}", str(len(times)), f"{sum(times):.1f}")
    missed = [name for name in small if large[name] > small[name] * SAME_COST]
    missed += [name for name, times in holds.items() if max(times) >= TARGET_SECONDS]
    Console(width=130).print(checks, turns, f"Missed: {'; '.join(missed) or 'none'}.", sep="\n")
    raise SystemExit(bool(missed))


if __name__ == "__main__":
    main()
