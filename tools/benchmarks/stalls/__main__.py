"""Whether one party's load stalls another member's orders or an operator, on Linux.

Run it with `make bench-stalls`. `docs/performance.md` has the method.
"""

import argparse
from itertools import product

from tools.benchmarks.stalls import loads
from tools.benchmarks.stalls.measure import measure
from tools.benchmarks.support import figures
from tools.benchmarks.support.figures import Figure
from tools.benchmarks.support.measured_demo import scratch, settings_for

DATABASES = ("sqlite", "postgresql")


def main() -> None:
    """A missed target is marked, and makes the exit status 1."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loads", nargs="*", metavar="LOAD", help=f"of {', '.join(loads.NAMES)} (default: all)")
    parser.add_argument("--database", nargs="+", choices=DATABASES, default=DATABASES)
    parser.add_argument("--seconds", type=int, default=15, choices=range(1, 301), metavar="1..300", help="of each load")
    options, found = parser.parse_args(), list[Figure]()
    if unknown := set(options.loads) - set(loads.NAMES):
        parser.error(f"there is no load called {min(unknown)}")
    for name, database in product(options.loads or loads.NAMES, options.database):
        load = loads.find(name)
        print(f"Measuring {name} on {database}: {load.__doc__}", flush=True)
        found.append(Figure(f"[bold]{name} on {database}", ""))
        with scratch() as folder, settings_for(database, folder) as env:
            found += measure(load, folder / "exchange", env, seconds=options.seconds)
    if not figures.show(found):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
