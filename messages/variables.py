"""A notice keeps some values of its text apart, for M7's API to give as variables.

Only a value that the wording shows is kept, so that the variables tell no reader more than the text does.
"""

from collections.abc import Mapping
from functools import cache
from string import Formatter

_OF_PARTIES = {"actor", "user", "member", "group", "sender", "counterparty", "hibernated", "code"}
_KEPT = _OF_PARTIES | {
    "area",
    "market_area",
    "contract",
    "side",
    "quantity",
    "price",
    "currency",
    "detected_at",
    "text",
}
_WITHIN = {
    "size": ("contract", "quantity"),
    "terms": ("contract", "quantity", "price", "side", "stop_price", "remaining", "currency"),
    "filled": ("quantity", "price"),
    "details": ("status", "changed_at", "short", "long", "user", "correlation_id"),
}
"""Each of these slots is a phrase, which stands for the values named here."""


def variables_of(wording: str, slots: Mapping[str, object]) -> dict[str, str] | None:
    return {name: str(value) for name in _kept_in(wording) if (value := slots.get(name)) is not None} or None


@cache
def _kept_in(wording: str) -> list[str]:
    shown = {name for _, name, _, _ in Formatter().parse(wording) if name}
    return sorted((shown & _KEPT).union(*(_WITHIN.get(name, ()) for name in shown)))
