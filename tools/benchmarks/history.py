"""What the history of orders costs: bytes on disk, and processor time to file it and to report it."""

import argparse
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from random import Random
from typing import Any

from tools.benchmarks.support.measured_demo import settings_for
from tools.benchmarks.support.running import become

SIZE_OF_TABLE = {
    "sqlite": "SELECT sum(pgsize) FROM dbstat WHERE name IN (SELECT name FROM sqlite_master WHERE tbl_name = %s)",
    "postgresql": "SELECT pg_total_relation_size(%s)",
}
ORDERS_IN_A_TURN = 100


def measure(orders: int) -> None:
    """Each order is entered, modified and deleted. Django must be set up before these imports."""
    from django.core.management import call_command
    from django.db import connection

    from base.services import service
    from base.wire import convert
    from journal.journal import Journal
    from markets.listing import Listing
    from members.directory import Directory
    from reports.making import make_due
    from reports.models import Part
    from sandbox.demo import market
    from trading import commands
    from trading.history.filing import file_revisions
    from trading.orders import actions

    call_command("migrate", verbosity=0)
    journal, random = service(Journal), Random(1)
    market.create(journal)
    references = journal.refresh()
    actor, listed = references[Directory].users["TRADER01"], references[Listing].contracts.values()
    contract = [c.id for c in listed if "NL" in c.product.areas and c.minutes == 15 and not c.is_pending][-1]

    def terms() -> dict[str, Any]:
        return {"price": f"{random.randrange(1_000, 9_000)}e-2", "quantity": f"{random.randrange(1, 200)}e-1"}

    started = time.process_time()
    for _ in range(orders // ORDERS_IN_A_TURN):
        with journal.turn() as turn:
            for _ in range(ORDERS_IN_A_TURN):
                new = {"contract": contract, "area": "NL", "side": "BUY"}
                key = actions.enter(turn, actor=actor, command=convert(new | terms(), commands.NewOrder)).order.id
                actions.modify(turn, actor=actor, command=convert({"id": key} | terms(), commands.Modification))
                actions.delete(turn, actor=actor, command=commands.OnOrder(id=key))
    traded = time.process_time()
    while not file_revisions():
        pass
    filed, revisions = time.process_time(), 3 * orders
    print(f"Processor time for a revision: {(traded - started) / revisions * 1e6:.0f} µs to make it, ", end="")
    print(f"{(filed - traded) / revisions * 1e6:.0f} µs to file it")
    with connection.cursor() as cursor:
        for table, count, unit in (
            ("trading_orderrevision", revisions, "a revision"),
            ("journal_event", revisions, "a revision"),
            ("trading_order", orders, "an order"),
        ):
            cursor.execute(SIZE_OF_TABLE[connection.vendor], [table])
            print(f"{table}, with its indexes: {cursor.fetchone()[0] / count:.0f} bytes for {unit}")
    with journal.turn() as turn:
        turn.head.clock_offset += timedelta(days=1)
        turn.head.save()
    make_due(journal)
    packed = sum(map(len, Part.objects.filter(report__kind="order-history").values_list("rows", flat=True)))
    print(f"The day's reports: {time.process_time() - filed:.1f} s, and {packed / revisions:.0f} bytes for a revision")
    connection.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=20_000)
    parser.add_argument("--postgres", action="store_true", help="on a PostgreSQL of its own")
    options = parser.parse_args()
    database = "postgresql" if options.postgres else "sqlite"
    with tempfile.TemporaryDirectory() as folder, settings_for(database, Path(folder)) as settings:
        become(Path(folder), settings | {"SECRET_KEY": "benchmark" * 8})
        measure(options.orders)


if __name__ == "__main__":
    main()
