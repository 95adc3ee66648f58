"""Gives a stopped demo 500 more members, 100,000 resting orders and 180,000 trades since the reset.

One member has half of the orders. The rows are written straight into their tables, and the cash is then added up.
"""

import random
from functools import partial

from benchmarks import resting  # It sets Django up.

# isort: split
from django.db import transaction
from django.db.models import F

from base.services import service
from base.units import CENT, ONE
from benchmarks.scale import MEMBERS
from journal import preparing
from journal.journal import Journal, read_head
from journal.models import Head
from risk.actions.risk_sets import revalue
from trading import models
from trading.order import BUY
from trading.tape import TRADES
from trading.trade import BOOK, STANDS, Trade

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
        buyer, seller = (f"M{member:03}" for member in chance.sample(range(MEMBERS), 2))
        deal = chance.choice(contracts), "NL", chance.randint(7_000, 9_000) * CENT, chance.randint(1, 100) * ONE // 10
        sides = 1, buyer, "NL", 0, 1, seller, "NL", 0
        trades.append(Trade(number, head.seq, *deal, STANDS, BUY, head.at, *sides, BOOK, 15, 1))
    with transaction.atomic():
        TRADES.write(trades)
    Head.objects.update(counters=head.counters | {"trade": TRADES_MADE})
    preparing.run(service(Journal), partial(revalue, confirm=True))


if __name__ == "__main__":
    main()
