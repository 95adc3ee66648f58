"""The exchange beside the alternatives, on Linux. Run it with `make bench`; `docs/performance.md` has the method."""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import book, figures, orders, pressure, scale, stores
from benchmarks.figures import Figure
from benchmarks.venue import scratch


def _book(folder: Path) -> Iterator[Figure]:
    flow = Path(os.environ.get("M7_CASES", ""), "nasdaq-flow.csv")
    if flow.is_file():
        yield from book.measure(flow)
    else:
        yield Figure("The pure book", "not run: it needs nasdaq-flow.csv in the folder that M7_CASES names")


def _postgresql(folder: Path) -> Iterator[Figure]:
    with stores.running(folder) as (database_url, _):
        yield from orders.on_postgresql(folder / "exchange", database_url)


def _processes(folder: Path) -> Iterator[Figure]:
    with stores.running(folder) as addresses:
        yield from orders.in_two_processes(folder / "exchange", *addresses)


PARTS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    "sqlite": orders.on_sqlite,
    "postgresql": _postgresql,
    "book": _book,
    "processes": _processes,
    "scale": scale.measure,
    "pressure": pressure.measure,
}


def main() -> None:
    """A wrong result ends the run with an error. A missed target is marked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    found, started = list[Figure](), time.monotonic()
    for name in parser.parse_args().only:
        print(f"Measuring {name}…", flush=True)
        with scratch() as folder:
            found += PARTS[name](folder)
    figures.show(found)
    print(f"Every result was right. It took {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()
