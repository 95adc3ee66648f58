"""This part of `verify` works every position out again from the trades and the published auction results."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import accumulate
from typing import NamedTuple

from auctions.models import Result
from markets.models import Product
from risk.models import Position
from trading.models import Trade

MILLION = 10**6
TOTALS = ("bought", "sold", "paid", "received")


class Place(NamedTuple):
    """These columns are a position's key."""

    member: str
    group: str
    area: str
    commodity: str
    currency: str
    product: int
    end: datetime
    minutes: int

    def __str__(self) -> str:
        source = f"product {self.product}" if self.product else "the auctions"
        delivery = f"the {self.minutes} minutes until {self.end:%Y-%m-%d %H:%M} UTC"
        return f"The position of {self.group} of {self.member} in {self.area} and {source}, for {delivery},"


def differences() -> Iterator[str]:
    expected: dict[Place, list[int]] = defaultdict(lambda: [0, 0, 0, 0])
    for source in (_traded(), _auctioned()):
        for place, *added in source:
            expected[place] = [total + more for total, more in zip(expected[place], added, strict=True)]
    for row in Position.objects.values_list(*Place._fields, *TOTALS).iterator():
        place = Place(*row[: -len(TOTALS)])
        for name, found, total in zip(TOTALS, row[-len(TOTALS) :], expected.pop(place, [0, 0, 0, 0]), strict=True):
            if found != str(total):
                yield f"{place} has {name} {found} millionths, not {total}."
    for place in expected:
        yield f"{place} is missing."


def _traded() -> Iterator[tuple[Place, int, int, int, int]]:
    products = {
        product: ("power" if kind == "power" else "gas", currency, product)
        for product, kind, currency in Product.objects.values_list("id", "kind", "currency")
    }
    owners = [f"{side}_{column}" for side in ("buy", "sell") for column in ("member", "order__group", "area")]
    terms = "contract__product", "contract__delivery_start", "minutes", "price", "quantity"
    for row in Trade.objects.exclude(state__in=("RGRA", "CNCL")).values_list(*owners, *terms).iterator():
        product, start, minutes, price, quantity = row[6:]
        whole, rest = divmod(abs(price) * quantity * minutes, 60 * MILLION)
        amount = (whole + (rest >= 30 * MILLION)) * (-1 if price < 0 else 1)
        delivery = *products[product], start + timedelta(minutes=minutes), minutes
        yield Place._make((*row[:3], *delivery)), quantity, 0, amount, 0
        yield Place._make((*row[3:6], *delivery)), 0, quantity, 0, amount


def _auctioned() -> Iterator[tuple[Place, int, int, int, int]]:
    results = Result.objects.filter(session__state="published").exclude(areas={})
    for result in results.select_related("session").defer("outcome", "curves").iterator(chunk_size=1):
        session = result.session
        ends = [session.delivery_start + timedelta(minutes=passed) for passed in accumulate(session.minutes)]
        for portfolio, level, period, _, bought, sold, _, _, paid, received in json.loads(result.executions):
            if level in result.areas:
                owner = result.members.get(portfolio), result.groups.get(portfolio), result.areas[level]
                delivery = ends[period - 1], session.minutes[period - 1]
                yield Place(*owner, result.commodity, session.currency, 0, *delivery), bought, sold, paid, received
