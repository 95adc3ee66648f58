"""Makes the demo exchange large, for `lists.py`.

Members and users go through the actions. Orders, trades, positions and notices are written straight into their tables,
as ten days would have left them: a million through the gateway would take longer than a benchmark should.
"""

import random
from datetime import timedelta

from django.db import connection, transaction

from base.services import service
from base.units import ONE
from base.wire import Amount
from journal.journal import Journal
from markets.models import Contract
from members.directory import SYSTEM
from members.roles import Role
from messages.models import Notice
from reference import kinds, records
from reference.change_set import editing
from risk.actions.cash_limits import NewCashLimit, create_limit
from tools.benchmarks.support.positions import write_positions
from trading.book.order import ACTIVE, BUY, ENDED, SELL, Order
from trading.book.trade import Trade
from trading.engine.order_store import ORDERS
from trading.engine.trade_store import TRADES

PRODUCTS = ("Intraday_Hour_Power", "Intraday_Quarter_Hour_Power")
DAYS = 10
OPEN_SHARE = 0.05
BATCH = 50_000
FIRST_SEQ = 10**9
"""Clear of the events that the running server writes."""


def fill(*, members: int, users: int, orders: int) -> None:
    journal = service(Journal)
    traders = [(f"M{n % members:03}", f"U{n:04}") for n in range(users)]
    with journal.turn() as turn:
        with editing(turn, actor=SYSTEM) as change_set:
            for member, _ in traders[:members]:
                change_set.create(kinds.MEMBERS, records.Member(member, f"Member {member}"))
                change_set.create(
                    kinds.GROUPS, records.BalancingGroup(f"{member}-BG", member, member, PRODUCTS, ("NL",))
                )
            for member, user in traders:
                email = f"{user}@example.com"
                change_set.create(
                    kinds.USERS, records.User(user, f"User {user}", email, Role.TRADER, member, (f"{member}-BG",))
                )
        for member, _ in traders[:members]:
            create_limit(turn, actor=SYSTEM, new=NewCashLimit(member, "EUR", Amount(1_000_000)))
    # The demo's first trader sends a tenth of all orders.
    _trade(traders + [("TM001", "TRADER01")] * (users // 9), orders, journal)
    write_positions()
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # As a day's running would.


def _trade(traders: list[tuple[str, str]], count: int, journal: Journal) -> None:
    chance, now = random.Random(7), journal.clock.now()
    minutes = {row.id: row.minutes for row in Contract.objects.filter(product__name__in=PRODUCTS).order_by("id")}
    contracts = list(minutes)
    for first in range(1, count + 1, BATCH):
        orders, trades, notices = [], [], []
        for n in range(first, min(first + BATCH, count + 1)):
            (member, user), at = chance.choice(traders), now - timedelta(days=DAYS) * (1 - n / count)
            contract, is_open = contracts[(n - 1) * len(contracts) // count], n > count * (1 - OPEN_SHARE)
            price, side, seq = chance.randrange(40, 60) * ONE, (BUY, SELL)[n % 2], FIRST_SEQ + n
            who = (n, member, user, f"{member}-BG", contract, "NL", "NL", side, "NON")
            state = (
                (price, ONE, ONE, 0, ONE, ACTIVE, "UADD", 1, seq)
                if is_open
                else (price, 0, 0, ONE, ONE, ENDED, "FEXE", 2, 0)
            )
            orders.append(Order(*who, f"order-{n}", 0, at, minutes[contract], "LIMIT", "", *state, at, seq))
            if n % 4 == 0 and len(orders) > 1:
                sides = (n, member, "NL", price, n - 1, orders[-2].member_id, "NL", -price)
                deal = (seq, contract, "NL", price, ONE, "ACTI", BUY, at)
                trades.append(Trade(n // 4, *deal, *sides, "BOOK", minutes[contract], 1))
            if n % 50 == 0:
                notices.append(
                    Notice(seq=seq, audience="everyone", kind_id=74, key="k", severity="info", text="Closed.", at=at)
                )
        with transaction.atomic():
            ORDERS.write(orders)
            TRADES.write(trades)
            Notice.objects.bulk_create(notices)
