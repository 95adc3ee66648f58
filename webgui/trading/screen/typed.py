"""This module turns what a trader typed on the screen into the values that the API takes.

Commands, the preview and the arrow keys all read their amounts here, so what is previewed is what is sent.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from django.utils import timezone

from base.errors import INVALID_FIELD, Findings
from base.parsing import dates, numbers
from base.text import normalized
from base.units import quantity_text
from markets.listing import ListedProduct
from trading.book.order_types import TYPE_FIELDS

PRICES = ("price", *(name for name, field in TYPE_FIELDS.items() if field.unit == "price"))
QUANTITIES = ("quantity", *(name for name, field in TYPE_FIELDS.items() if field.unit == "quantity"))
AMOUNTS = (*QUANTITIES, *PRICES)


def read(fields: Mapping[str, Any], product: ListedProduct | None, *, now: datetime) -> dict[str, Any]:
    """Give the fields with their amounts and their good-till time read, or refuse all those that cannot be read."""
    values, findings = dict(fields), Findings()
    for name, text in fields.items():
        with findings:
            if isinstance(text, str) and name in AMOUNTS:
                values[name] = amount(name, text, product)
            elif isinstance(text, str) and name == "valid_until":
                values[name] = _good_till(text, now)
    findings.refuse_any()
    return values


def read_quote(quote: Mapping[str, Any], product: ListedProduct | None) -> dict[str, Any]:
    """Give a quote with the amounts of its sides read. A refusal names a field as the API does, as in `bid.price`."""
    values, findings = dict(quote), Findings()
    for side in ("bid", "ask"):
        if isinstance(sent := quote.get(side), dict):
            values[side] = dict(sent)
            for name in ("quantity", "price"):
                with findings:
                    if isinstance(text := sent.get(name), str):
                        values[side][name] = amount(f"{side}.{name}", text, product)
    findings.refuse_any()
    return values


def amount(field: str, text: str, product: ListedProduct | None) -> str:
    """Give an amount with a decimal point. `25.250` is taken only in a field that the screen fills in that way."""
    if not (text := normalized(text)):
        raise INVALID_FIELD(field=field, cause="is empty. Enter a number")
    step = (product.lot if field in QUANTITIES or field.endswith("quantity") else product.tick) if product else 0
    decimals = len(quantity_text(step).partition(".")[2])
    try:
        return numbers.plain(numbers.typed_number(text, has_three_decimals=decimals == 3))
    except ValueError as error:
        raise INVALID_FIELD(field=field, cause=str(error)) from None


def _good_till(text: str, now: datetime) -> datetime:
    """Read a time on the exchange's clock. A repeated time means its next occurrence, so no order stays too long."""
    try:
        local = dates.wall_time(normalized(text))
    except ValueError as error:
        raise INVALID_FIELD(field="valid_until", cause=str(error)) from None
    local = local if local.tzinfo else timezone.make_aware(local)
    instant = local.astimezone(UTC)
    if instant <= now:
        instant = local.replace(fold=1).astimezone(UTC)
    if instant.astimezone(local.tzinfo).time() != local.time():
        raise INVALID_FIELD(field="valid_until", cause="is in the hour that the clock skips")
    return instant
