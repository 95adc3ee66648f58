"""The exchange beside the alternatives, on Linux. Run it with `make bench`; `docs/performance.md` has the method."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tools.benchmarks import book, borders, m7, orders, pressure, scale
from tools.benchmarks.support import figures
from tools.benchmarks.support.figures import Figure
from tools.benchmarks.support.measured_demo import scratch

PARTS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    "sqlite": orders.on_sqlite,
    "postgresql": orders.on_postgresql,
    "book": lambda _: book.measure(),
    "processes": orders.in_two_processes,
    "scale": scale.measure,
    "pressure": pressure.measure,
    "borders": borders.measure,
    "m7": m7.measure,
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
