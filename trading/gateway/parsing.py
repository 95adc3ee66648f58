"""This module parses JSON, or fields that are already decoded, into commands."""

import re
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Raw
from msgspec.structs import replace

from base.errors import INVALID_FIELD, MALFORMED, MISSING_FIELD, Refusal
from base.openapi import any_of
from base.wire import PRINTABLE, Label, convert, parse
from trading import refusals
from trading.commands import (
    Acceptance,
    Basket,
    Command,
    EnterItem,
    Execution,
    Item,
    Modification,
    ModifyItem,
    NewOrder,
    OnRecord,
    Registration,
    SwitchItem,
    TradersCommand,
)
from trading.quotes.commands import Quotes

C = TypeVar("C", bound=Command)

MAX_ITEMS_PARSED = 1_000
_MISSING = {
    "contract": refusals.NO_CONTRACT,
    "area": refusals.NO_AREA,
    "side": refusals.NO_SIDE,
    "price": refusals.NO_PRICE,
}


class SentBasket(TradersCommand, frozen=True, kw_only=True):
    """NONE: each item stands alone. VALID: all are accepted or none. LNKD: FOK orders that all fill or none does."""

    execution: Execution
    items: list[Annotated[Raw, Meta(extra_json_schema=any_of(EnterItem, ModifyItem, SwitchItem))]]
    key: Annotated[Label | None, Meta(description="In place of the Idempotency-Key header.")] = None


class _Action(msgspec.Struct):
    action: Literal["enter", "modify", "hibernate", "activate", "delete"] = "enter"


def from_json(
    kind: type[Command], body: bytes | Raw, *, named_id: int | None = None, key: str | None = None
) -> Command:
    """Parse a command. `named_id` and `key` are the id and the idempotency key that came beside the body."""
    if kind is SentBasket:
        return _basket(body, key)
    parsed = _parse(body if len(body) else b"{}", kind)
    if key is not None and isinstance(parsed, NewOrder | Acceptance | Registration) and not parsed.client_order_id:
        parsed = replace(parsed, client_order_id=_checked_key(key))
    elif key is not None and isinstance(parsed, Quotes):
        parsed = replace(parsed, key=_one_key(key, parsed.key))
    return _with_id(parsed, named_id)


def from_fields(kind: type[Command], fields: dict[str, object]) -> Command:
    """Make any command but a basket from decoded values, with the refusals that the same values get in JSON."""
    return _with_id(_parse(fields, kind), None)


def _with_id(parsed: Command, named_id: int | None) -> Command:
    if isinstance(parsed, OnRecord):
        if named_id is not None:
            if parsed.id not in (None, named_id):
                raise INVALID_FIELD(field="id", cause="differs from the one in the address")
            return replace(parsed, id=named_id)
        if parsed.id is None:
            raise MISSING_FIELD(field="id")
    return parsed


def _parse(sent: bytes | Raw | dict[str, object], kind: type[C]) -> C:
    try:
        parsed = convert(sent, kind, strict=True) if isinstance(sent, dict) else parse(sent, kind)
    except Refusal as refusal:
        if refusal.reason is MISSING_FIELD and issubclass(kind, NewOrder) and refusal.field in _MISSING:
            raise _MISSING[refusal.field](field=refusal.field) from None
        if refusal.field == "execution" and kind is SentBasket:
            raise refusals.NO_EXECUTION(field="execution") from None
        raise
    if isinstance(parsed, Modification) and parsed.asks_nothing:
        raise MALFORMED(cause="a modification needs something to change, such as a price or a quantity")
    return parsed


def _checked_key(key: str) -> str:
    if not 0 < len(key) <= 64 or not re.search(PRINTABLE, key):
        raise INVALID_FIELD(field="key", cause="must be 1 to 64 printable characters")
    return key


def _one_key(beside: str | None, within: str | None) -> str | None:
    if beside is not None and within not in (None, _checked_key(beside)):
        raise INVALID_FIELD(field="key", cause="must be the same wherever it is given")
    return beside or within


def _basket(body: bytes | Raw, key: str | None) -> Basket:
    sent = _parse(body if len(body) else b"{}", SentBasket)
    key = _one_key(key, sent.key)
    if len(sent.items) > MAX_ITEMS_PARSED:
        raise MALFORMED(cause=f"a basket of {len(sent.items):,} items is not even read")
    items: list[Item] = []
    for index, raw in enumerate(sent.items):
        try:
            action = parse(raw, _Action).action
            if action == "enter":
                items.append(_parse(raw, EnterItem))
            else:
                items.append(_parse(raw, ModifyItem) if action == "modify" else _parse(raw, SwitchItem))
        except Refusal as refusal:
            refusal.index = index
            raise
    return Basket(
        execution=sent.execution,
        items=items,
        key=key,
        on_behalf_of=sent.on_behalf_of,
        correlation_id=sent.correlation_id,
    )
