"""Whether one party's load stalls another member's orders or an operator, on Linux.

Run it with `make bench-stalls`. `docs/performance.md` has the method.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from benchmarks import figures, stores
from benchmarks.figures import Figure
from benchmarks.stalls import loads
from benchmarks.stalls.measure import measure
from benchmarks.venue import scratch

DATABASES = ("sqlite", "postgresql")


@contextmanager
def _settings(database: str, folder: Path) -> Iterator[dict[str, str]]:
    if database == "sqlite":
        yield {}
    else:
        with stores.running(folder) as (database_url, _):
            yield {"DATABASE_URL": database_url}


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
        with scratch() as folder, _settings(database, folder) as env:
            found += measure(load, folder / "exchange", env, seconds=options.seconds)
    if not figures.show(found):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
