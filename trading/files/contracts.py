"""Finds the contract that a cell names: by its id, its name, or the start of its delivery."""

import re
from collections import defaultdict
from collections.abc import Set
from contextlib import suppress
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from base.errors import Refusal
from base.parsing import dates
from base.text import folded, quoted, shortened
from base.wire import whole_number
from markets.listing import ListedContract, ListedProduct, Listing
from markets.refusals import UNKNOWN_PRODUCT
from trading.files import refusals

PERIOD = re.compile(r"(\d[\d:. apm]{0,15}?)(?: ?[-\u2013\u2014] ?(\d[\d:. apm]{0,15}?))? ?([ab]?)")
WITH_OFFSET = re.compile(r":\d\d\s*(?:z|utc|\+\d\d:?\d\d)$", re.IGNORECASE)
"""One below zero could not be told from a period's end."""
MAX_CHOICES = 4

Spelling = str | datetime | tuple[date, int | None, int | None, str]
"""Any text, a delivery's start, or a day with a period's first and last minute and the letter of a repeated hour."""


class Contracts:
    def __init__(self, listing: Listing, date_orders: Set[dates.Order] = dates.UNKNOWN) -> None:
        self._listing, self._date_orders = listing, date_orders
        self._products = {product.name.casefold(): product for product in listing.offered}
        self._commodities: dict[str, set[str]] = defaultdict(set)
        for product in listing.offered:
            for area in product.areas:
                self._commodities[area].add(product.commodity)
        self._called: dict[Spelling, list[ListedContract]] = defaultdict(list)
        for contract in listing.contracts.values():
            name: Spelling = folded(contract.name)
            with suppress(ValueError):
                name = _spelling(contract.name, dates.UNKNOWN)
            self._called[name].append(contract)
            self._called[contract.delivery_start].append(contract)
            if isinstance(name, tuple) and name[2] is not None:
                self._called[name[0], name[1], None, name[3]].append(contract)
            elif contract.product.commodity == "gas":  # A gas day also goes by its date, and by its first hour.
                start = contract.delivery_start.astimezone(ZoneInfo(contract.product.schedule.time_zone))
                for alias in {(start.date(), minute, None, "") for minute in (None, start.hour * 60 + start.minute)}:
                    if alias != name:
                        self._called[alias].append(contract)

    def find(self, text: str, *, product: str, area: str, field: str) -> int:
        """An id is passed on whatever its contract's state, for the market's rules to judge."""
        wanted = self._products.get(product.casefold())
        if product and not wanted:
            raise UNKNOWN_PRODUCT(field="product", product=shortened(product))
        if (number := whole_number(text)) is not None:
            listed = self._listing.contracts.get(number)
            if listed and wanted and listed.product is not wanted and field == "contract":
                actual = listed.product.name
                raise refusals.OTHER_PRODUCT(field=field, contract=number, actual=actual, product=wanted.name)
            return number
        is_instant = WITH_OFFSET.search(text) and dates.split_day(text, self._date_orders)
        spelling = dates.instant(text, UTC, self._date_orders) if is_instant else _spelling(text, self._date_orders)
        found = self._spelled(spelling, wanted, area)
        if not found and isinstance(spelling, tuple) and (*spelling[:3], "B") in self._called and not spelling[3]:
            # Also when the first has closed: it may be the one that is meant.
            choices = "the first or the second of the repeated hour"
            raise refusals.AMBIGUOUS_NAME(field=field, name=quoted(text), choices=choices, advice="Add A or B")
        # Where none is traded in the area, the market's rule says so better than "no such contract".
        found = [contract for contract in found if area in contract.product.areas] or found
        if len(found) == 1:
            return found[0].id
        if found:
            choices = " or ".join(f"{c.name} of {c.product.name}" for c in found[:MAX_CHOICES])
            advice = "Write its whole name, or its id" if wanted else "Fill in the column product"
            raise refusals.AMBIGUOUS_NAME(field=field, name=quoted(text), choices=choices, advice=advice)
        near = (c for c in self._listing.contracts.values() if (c.product is wanted or not wanted))
        example = next((f"a name such as {c.name}, or " for c in near if area in c.product.areas), "")
        where = f" of {wanted.name}" if wanted else ""
        raise refusals.UNKNOWN_NAME(field=field, where=where, name=quoted(text), example=example)

    def _spelled(self, spelling: Spelling, wanted: ListedProduct | None, area: str) -> list[ListedContract]:
        """Gas and power have hours of the same names. With no product named, the area tells which is meant."""
        called = self._called.get(spelling, [])
        if wanted:
            return [contract for contract in called if contract.product is wanted]
        if area not in self._commodities:
            return called[:1]  # Any will do for the market's rule to refuse the area.
        return [contract for contract in called if contract.product.commodity in self._commodities[area]]

    def name(self, contract: ListedContract, area: str) -> str | int:
        """What `find` takes for this contract beside its product: its name, or its id if that would mislead."""
        with suppress(ValueError, Refusal):
            if self.find(contract.name, product=contract.product.name, area=area, field="contract") == contract.id:
                return contract.name
        return contract.id


def _spelling(text: str, date_orders: Set[dates.Order]) -> Spelling:
    if split := dates.split_day(text, date_orders):
        day, rest = split
        if not rest:
            return day, None, None, ""
        if found := PERIOD.fullmatch(folded(rest)):
            with suppress(ValueError):
                end = (_minute(found[2].replace("24:00", "00:00")) or 24 * 60) if found[2] else None
                return day, _minute(found[1]), end, found[3].upper()
    return folded(text)


def _minute(text: str) -> int:
    clock = dates.whole_minute(text)
    return clock.hour * 60 + clock.minute
