"""Gives a stopped demo 500 more members and a day of so many orders, for `after_trade.py`.

Two orders in five are filled by one trade, and the others are deleted, so each has two revisions. The rows are written
straight into their tables, and have no events. The busiest member has a tenth of them, and its token is printed.
"""

import random
import sys
from collections.abc import Iterator
from datetime import datetime

import django
from django.db import transaction
from msgspec.structs import replace

from tools.benchmarks.after_trade import BUSIEST, DELIVERY_DAY, MIDNIGHT, ORDERS_PER_TRADE
from tools.benchmarks.scale import MEMBERS

django.setup()

from base.clock import TICK, real_now  # noqa: E402
from base.services import service  # noqa: E402
from base.units import CENT, ONE  # noqa: E402
from clearinghouse.statements.issuing import issue_due  # noqa: E402
from journal.journal import Journal  # noqa: E402
from journal.models import Head  # noqa: E402
from markets.models import Contract  # noqa: E402
from members.directory import SYSTEM, new_token  # noqa: E402
from members.logins.tokens import add_token  # noqa: E402
from reference.change_set import editing  # noqa: E402
from reports.making import NEW_KINDS_FROM, make_due  # noqa: E402
from sandbox.demo.market import AREAS, create_trading_member  # noqa: E402
from tools.benchmarks.support.crowd import BATCH, FIRST_SEQ, PRODUCTS  # noqa: E402
from tools.benchmarks.support.positions import write_positions  # noqa: E402
from trading.book.order import ACTIVE, BUY, ENDED, LIMIT, SELL, Order  # noqa: E402
from trading.book.order_types import TYPE_AMOUNTS  # noqa: E402
from trading.book.trade import BOOK, STANDS, Trade  # noqa: E402
from trading.engine.order_store import ORDERS  # noqa: E402
from trading.engine.trade_store import TRADES  # noqa: E402
from trading.history.filing import REVISIONS, Revision, microseconds  # noqa: E402

NO_AMOUNTS = (None,) * len(TYPE_AMOUNTS)


def main(count: int) -> None:
    journal, token = service(Journal), new_token()
    with journal.turn() as turn:
        with editing(turn, actor=SYSTEM) as change_set:
            for number, member in enumerate(MEMBERS, 100):
                create_trading_member(change_set, member, member, trader=member, number=number)
        add_token(turn, actor=SYSTEM, user=BUSIEST, name="benchmark", token=token, real_time=real_now())
    # What is due now is done now, and the day gets no reports at midnight, so that neither is measured by mistake.
    make_due(journal)
    issue_due(journal)
    counters = {"order": count, "trade": count // ORDERS_PER_TRADE, NEW_KINDS_FROM: MIDNIGHT.toordinal()}
    Head.objects.update(counters=Head.objects.get().counters | counters)
    for first in range(1, count + 1, BATCH):
        orders = list(_orders(range(first, min(first + BATCH, count + 1), ORDERS_PER_TRADE), turn.now))
        with transaction.atomic():
            ORDERS.write(orders)
            REVISIONS.write([revision for order in orders for revision in _revisions(order)])
            TRADES.write([_trade(*orders[at : at + 2]) for at in range(0, len(orders), ORDERS_PER_TRADE)])
    write_positions()
    print(token)


def _orders(firsts: range, start: datetime) -> Iterator[Order]:
    """From each of these ids on come a sale, the purchase that fills it, and the orders that are deleted."""
    chance = random.Random(firsts.start)
    rows = Contract.objects.filter(product__name__in=PRODUCTS, delivery_start__gte=MIDNIGHT)
    contracts = [(row.id, row.minutes) for row in rows.filter(delivery_end__lte=MIDNIGHT + DELIVERY_DAY)]
    for first in firsts:
        (contract, minutes), area = chance.choice(contracts), chance.choice(("NL", "DE-AMP", "DE-TTG"))
        price, size = chance.randint(7_000, 9_000) * CENT, chance.randint(1, 100) * ONE // 10
        for place in range(ORDERS_PER_TRADE):
            n, member = first + place, BUSIEST if chance.random() < 0.1 else chance.choice(MEMBERS)
            side, at = (SELL, BUY)[place % 2], start + n * TICK
            who = n, member, member, f"{member}-BG", contract, area, AREAS[area][1], side, "NON", None, 0, at, minutes
            end = (0, 0, size, size, ENDED, "FEXE") if place < 2 else (size, size, 0, size, ENDED, "UDEL")
            yield Order(*who, LIMIT, "", price, *end, 2, 0, at + TICK, FIRST_SEQ + 2 * n)


def _revisions(o: Order) -> tuple[Revision, Revision]:
    figures = o.changed_seq, o.id, 2, microseconds(o.updated_at), o.price, o.quantity, o.filled
    last = Revision(*NO_AMOUNTS, *figures, o.last_action, ENDED, LIMIT, "", None, None, None)
    entered = {"quantity": o.total, "filled": 0, "last_action": "UADD", "state": ACTIVE}
    return replace(last, seq=last.seq - 1, revision=1, at_us=last.at_us - 1, **entered), last


def _trade(sell: Order, buy: Order) -> Trade:
    deal = buy.changed_seq, buy.contract_id, buy.market_area_id, buy.price, buy.total, STANDS, BUY, buy.entered_at
    sides = buy.id, buy.member_id, buy.area_id, 0, sell.id, sell.member_id, sell.area_id, 0
    return Trade(sell.id // ORDERS_PER_TRADE + 1, *deal, *sides, BOOK, buy.minutes, 1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
