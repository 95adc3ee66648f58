"""The old and new values of an audit entry or of an import's preview, in the words and formats of the pages."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeAlias

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.filters import cash
from base.units import millionths
from markets.kinds import KINDS
from members.connections.models import Action as DisconnectAction
from members.connections.models import Way
from members.roles import Role
from reference.records import PRODUCT_LAYOUT
from stream.models import SettlementPrice
from throttling.models import MemberAction, UserAction
from webgui.common import cells
from webgui.risk import parameters
from webgui.trading.trades import STATES as TRADE_STATES

Links: TypeAlias = Mapping[tuple[str, int], SafeString]
"""Links that name records, by the field that refers to one and its id."""

MAX_VALUE_CHARACTERS = 300

LABELS = {name: shown.label for name, shown in PRODUCT_LAYOUT.items()} | parameters.LABELS
LABELS |= {
    **{code: code.upper() for code in ("eic", "iban", "lei", "mic")},
    "acer_code": "ACER code",
    "activation": "Takes effect",
    "allows_c01": "Classic blocks (C01)",
    "allows_c02": "Linked blocks (C02)",
    "allows_c04": "Exclusive blocks (C04)",
    "allows_c88": "Loop blocks (C88)",
    "allows_linear": "Linear orders",
    "area": "Delivery area",
    "areas": "Delivery areas",
    "capacity": "Capacity, MW",
    "cash_limit_enabled": "Cash check",
    "clears_itself": "Clear at the close",
    "client": "From address",
    "closes_at": "Closes",
    "closes_minutes_before": "Closes, minutes before delivery",
    "closes_time": "Closes at",
    "delivery_days_after": "Delivery, days after",
    "email": "E-mail address",
    "exempt": "Exempt from throttling",
    "external_id": "Clearing house's id",
    "idle_minutes": "Log out after, idle minutes",
    "is_waiting": "Waits for the reset",
    "levels": "Bidding levels",
    "long": "Long rule",
    "long_bucket": "Long rule's bucket (s)",
    "m7_code_in_effect": "M7 code in effect",
    "m7_id": "M7 id",
    "m7_id_in_effect": "M7 id in effect",
    "made_at": "Backup of",
    "max_amount": "Largest worth of an order",
    "max_internal_limits": "Internal limits of a member",
    "max_peak_price_delta": "Largest step of an iceberg",
    "max_position": "Commodity limit, MWh",
    "max_price": "Highest price",
    "max_quantity": "Largest quantity",
    "member_action": "The member's action",
    "min_price": "Lowest price",
    "min_quantity": "Smallest quantity",
    "on_behalf": "May trade on behalf",
    "opens_at": "Opens",
    "opens_days_before": "Opens, days before",
    "opens_time": "Opens at",
    "otc_enabled": "OTC and pre-arranged trades",
    "otc_only": "No books",
    "own_trading": "Own trading",
    "pass_through": "Pass-through",
    "percent": "Percent used",
    "period_count": "Periods",
    "period_minutes": "Period, minutes",
    "publishes_itself": "Publish once cleared",
    "recall_ends_minutes_before": "Recalls end, minutes before delivery",
    "recall_minutes": "Recall window, minutes",
    "self_trade_prevention": "Self-trade prevention",
    "seq": "Last event",
    "settlement_ends_minutes_before": "Settlement window ends, minutes before the close",
    "settlement_minutes": "Settlement window, minutes",
    "short": "Short rule",
    "short_bucket": "Short rule's bucket (s)",
    "suspension_threshold": "Suspends at, messages a second",
    "threshold": "Messages a second",
    "time_limit_seconds": "Time limit (s)",
    "user_action": "The user's action",
    "vat_number": "VAT number",
    "way": "Way in",
}
"""Any other field is labelled with the words of its name."""

_ROLES = {str(role): str(label) for role, label in Role.choices}
_WORDS: dict[str, Mapping[str, object]] = {
    "activation": {"IMDT": "At once", "DLYD": "At the next limit reset"},
    "disconnect_action": dict(DisconnectAction.choices),
    "kind": KINDS,
    "member_action": dict(MemberAction.Value.choices),
    "method": dict(SettlementPrice.Method.choices),
    "price_rule": {"marginal": "Marginal", "lowest_cost": "Lowest cost"},
    "role": _ROLES,
    "state": {state: label for state, (label, _) in TRADE_STATES.items()},
    "suspended_by": _ROLES,
    "user_action": dict(UserAction.Value.choices),
    "way": dict(Way.choices),
}
_BOOKKEEPING = ("id", "revision")
_GROUPS = ("short", "long", "in_force")
"""These values are records with fields of their own. The keys of any other mapping are names that users chose."""
_CASH = ("amount", "max_amount", "min_recall_amount")
_INSTANT = re.compile(r"at|\w+_at|\w+_until|(delivery_)?(start|end)")
_TIME_OF_DAY = re.compile(r"\w+_time")


def describe(old: Any, new: Any, links: Links) -> SafeString:
    """List each value that differs, as it was and as it is."""
    lines = _differences(_fields(old), _fields(new), links, prefix="")
    return format_html_join(" ", '<span class="change"><span class="text-secondary">{}</span> {}{}</span>', lines)


def _fields(side: Any) -> dict[str, Any]:
    return {} if side is None else side if isinstance(side, dict) else {"value": side}


def _differences(
    old: dict[str, Any], new: dict[str, Any], links: Links, *, prefix: str
) -> Iterator[tuple[str, str, str]]:
    for name in dict.fromkeys([*new, *old]):
        before, after = old.get(name), new.get(name)
        if before == after or name in _BOOKKEEPING:
            continue
        if name in _GROUPS and isinstance(before or after, dict):
            yield from _differences(_fields(before), _fields(after), links, prefix=f"{_label(name)}: ")
            continue
        was = format_html("<del>{}</del> ", _value(name, before, links)) if name in old else ""
        now = format_html("{}<ins>{}</ins>", "→ " if was else "", _value(name, after, links)) if name in new else ""
        yield prefix + _label(name), was, now


def _label(name: str) -> str:
    words = name.removeprefix("is_").replace("_", " ")
    return LABELS.get(name) or words[:1].upper() + words[1:]


def _value(name: str, value: object, links: Links) -> SafeString:
    match value:
        case int() if (name, value) in links:
            return links[name, value]
        case list() if name == "orders":
            return cells.links("orders", value, at_most=None)
        case dict():
            value = "; ".join(f"{key}: {_listed(part)}" for key, part in value.items())
        case str():
            value = _formatted(name, value)
    if isinstance(value, str) and len(value) > MAX_VALUE_CHARACTERS:
        value = value[:MAX_VALUE_CHARACTERS] + "…"
    return cells.shown(value)


def _listed(part: object) -> object:
    return ", ".join(map(str, part)) if isinstance(part, list) else part


def _formatted(name: str, text: str) -> object:
    """Format a text by the name of its field. One that is not of the expected form, as in a preview, stays as it is."""
    with suppress(ValueError, ArithmeticError):
        if name in _CASH:
            return cash(millionths(text))
        if _INSTANT.fullmatch(name):
            return cells.shown(datetime.fromisoformat(text))
        if _TIME_OF_DAY.fullmatch(name) and text.count(":") == 2:
            return text.removesuffix(":00")
    return _WORDS.get(name, {}).get(text, text)
