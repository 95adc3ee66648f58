"""Gives a stopped demo 500 more members, 1,000 open contracts and so many resting orders, for `scale.py`.

The orders are written straight into their table, priced clear of the benchmark's flow.
"""

import random
import sys

import django
from django.db import transaction

from tools.benchmarks.scale import CONTRACTS, MEMBERS, PRODUCT

django.setup()

from base.clock import TICK  # noqa: E402
from base.services import service  # noqa: E402
from base.units import CENT, ONE  # noqa: E402
from base.wire import Amount, convert  # noqa: E402
from journal.journal import Journal  # noqa: E402
from journal.models import Head  # noqa: E402
from markets.models import Contract, Product  # noqa: E402
from members.directory import SYSTEM  # noqa: E402
from members.models import BalancingGroup  # noqa: E402
from reference import kinds, records  # noqa: E402
from reference.change_set import editing  # noqa: E402
from risk import backlog  # noqa: E402
from risk.actions.limit_changes import LimitChanges, Terms  # noqa: E402
from sandbox.demo.market import create_trading_member  # noqa: E402
from trading.book.order import ACTIVE, BUY, LIMIT, SELL, Order  # noqa: E402
from trading.engine.order_store import ORDERS  # noqa: E402

BATCH = 50_000
TERMS = {"name": PRODUCT, "currency": "EUR", "areas": ["NL"], "time_zone": "Europe/Berlin", "period_minutes": 15}
TERMS |= {"tick": "0.01", "lot": "0.1", "min_price": 0, "max_price": 999, "max_quantity": 999, "opens_days_before": 11}


def main(count: int) -> None:
    chance = random.Random(7)
    with service(Journal).turn() as turn:
        with editing(turn, actor=SYSTEM) as change_set:
            change_set.create(kinds.PRODUCTS, convert(TERMS, records.Product))
            for member in MEMBERS:
                create_trading_member(change_set, member, member, trader=member)
        Product.objects.get(name=PRODUCT).balancing_groups.set(BalancingGroup.objects.all())
        changes = LimitChanges.in_turn(turn, MEMBERS)
        for member in MEMBERS:
            changes.create(member, "EUR", Terms(Amount(10**9), changes.today, None))
        changes.commit(turn, actor=SYSTEM, confirm=False)
    backlog.finish(service(Journal))
    listed = Contract.objects.filter(product__name=PRODUCT, state="open").order_by("delivery_start")
    contracts = list(listed.values_list("id", flat=True)[:CONTRACTS])
    for first in range(1, count + 1, BATCH):
        orders = []
        for n in range(first, min(first + BATCH, count + 1)):
            member, side, size = chance.choice(MEMBERS), chance.choice((BUY, SELL)), chance.randint(1, 100) * ONE // 10
            price = (8_000 + chance.randint(100, 200) * (-1 if side == BUY else 1)) * CENT
            at, place = turn.now - (count - n) * TICK, contracts[n * len(contracts) // (count + 1)]
            fingerprint = chance.getrandbits(63)
            who = (n, member, member, f"{member}-BG", place, "NL", "NL", side, "NON", f"resting-{n}", fingerprint)
            orders.append(Order(*who, at, 15, LIMIT, "", price, size, size, 0, size, ACTIVE, "UADD", 1, n, at, 1))
        with transaction.atomic():
            ORDERS.write(orders)
    Head.objects.update(counters=Head.objects.get().counters | {"order": count})


if __name__ == "__main__":
    main(int(sys.argv[1]))
