"""Adds trades that were written straight into their table up into positions."""

from collections import defaultdict

from django.db import transaction

from base.units import energy_and_amount
from risk.positions.holdings import Account, Delivery, Totals
from risk.positions.store import POSITIONS
from trading.models import Trade


def write_positions() -> None:
    """Every trade must be for power in euros, and each member's group must be named as in the demo."""
    held = defaultdict[tuple[Account, Delivery], Totals](Totals)
    sides = "buy_member", "buy_area", "sell_member", "sell_area"
    terms = "price", "quantity", "contract__product", "contract__delivery_end", "minutes"
    for row in Trade.objects.values_list(*sides, *terms).iterator():
        price, quantity, delivery = row[4], row[5], Delivery(*row[6:])
        amount = energy_and_amount(price, quantity, delivery.minutes)[1]
        for (member, area), added in (row[:2], Totals(quantity, 0, amount)), (row[2:4], Totals(0, quantity, 0, amount)):
            key = Account(member, f"{member}-BG", area, "power", "EUR"), delivery
            held[key] = held[key].plus(added)
    with transaction.atomic():
        POSITIONS.write([(*account, *delivery, *map(str, totals), 0) for (account, delivery), totals in held.items()])
