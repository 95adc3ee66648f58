"""Gives a stopped demo 500 more members, 100,000 resting orders and 180,000 trades since the reset.

One member has half of the orders. The rows are written straight into their tables, and positions and cash are added up.
"""

import random
from functools import partial

from tools.benchmarks.support import resting  # It sets Django up.

# isort: split
from django.db import transaction
from django.db.models import F

from base.services import service
from base.units import CENT, ONE
from journal import preparing
from journal.journal import Journal, read_head
from journal.models import Head
from reports.surveillance.scanning import SCANNED
from risk.actions.risk_sets import revalue
from tools.benchmarks.scale import MEMBERS
from tools.benchmarks.support.positions import write_positions
from trading import models
from trading.book.order import BUY
from trading.book.trade import BOOK, STANDS, Trade
from trading.engine.trade_store import TRADES

ORDERS, TRADES_MADE, TRADED_CONTRACTS = 100_000, 180_000, 96


def main() -> None:
    resting.main(ORDERS)
    every_other = models.Order.objects.alias(rest=F("id") % 2).filter(rest=0)
    every_other.update(member="M000", user="M000", group="M000-BG")
    chance, head, trades = random.Random(7), read_head(), []
    contracts = list(
        models.Order.objects.values_list("contract", flat=True).order_by("contract").distinct()[:TRADED_CONTRACTS]
    )
    for number in range(1, TRADES_MADE + 1):
        buyer, seller = chance.sample(MEMBERS, 2)
        deal = chance.choice(contracts), "NL", chance.randint(7_000, 9_000) * CENT, chance.randint(1, 100) * ONE // 10
        sides = 1, buyer, "NL", 0, 1, seller, "NL", 0
        trades.append(Trade(number, head.seq, *deal, STANDS, BUY, head.at, *sides, BOOK, 15, 1))
    with transaction.atomic():
        TRADES.write(trades)
    write_positions()
    # Surveillance would otherwise examine all these trades at once, in the middle of a measurement.
    Head.objects.update(counters=head.counters | {"trade": TRADES_MADE, SCANNED: head.seq})
    preparing.run(service(Journal), partial(revalue, confirm=True))


if __name__ == "__main__":
    main()
