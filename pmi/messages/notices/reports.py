"""This module writes notices as M7's messages, with their variables under DFS200's fixed numbers."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from itertools import starmap

from journal import audiences
from journal.memory import References
from markets.m7_names import Names
from members.directory import Directory
from messages import notices
from messages.models import Notice
from pmi.wire.writing import Element, element

PUBLIC_AUDIENCES = (audiences.EVERYONE, audiences.MARKET_AREAS)
TEXT_CHARACTERS, VALUE_CHARACTERS = 300, 255

_SEVERITIES = {"info": "LOW", "warning": "HIG", "critical": "URG"}
_FROM_SUPERVISION = (notices.TEXT_TO_EVERYONE.id, notices.TEXT_TO_MARKET_AREA.id)
_THROTTLING = {
    notices.THROTTLING_CLEARED.id: 166,
    notices.THROTTLING_WARNING.id: 168,
    notices.THROTTLING_RESTRICTED.id: 168,
}
_NUMBERS = {
    "user": 0,
    "actor": 0,  # Where a notice names both, M7's trader is the one who acted, so this comes second.
    "area": 1,
    "side": 2,
    "contract": 3,
    "quantity": 4,
    "price": 5,
    "text": 6,
    "remaining": 7,
    "detected_at": 8,
    "group": 9,
    "market_area": 19,
    "member": 20,
    "stop_price": 22,
    "currency": 23,
}
_TEXT, _QUANTITY, _UNIT = 6, 4, 18
_AS_TEXT = {10: "group", 38: "counterparty", 40: "sender", 41: "sender", 42: "counterparty", 115: "code", 116: "code"}
_AS_TEXT |= {117: "code", 118: "code", 138: "group", 141: "hibernated", 158: "currency", 159: "member"}
"""DFS200's messages with these ids carry this value as their free text."""
_ABOUT_A_MEMBER = (117, 118)


def report(messages: Iterable[Element], *, truncated: bool | None = None) -> Element:
    return element("MsgRprt", element("MsgList", *messages), truncated=truncated)


def message(references: References, notice: Notice, *, is_routine: bool = False) -> Element:
    names, accounts = references[Names], notice.groups.split()
    variables = _throttling(references, notice) if notice.kind_id in _THROTTLING else _variables(names, notice)
    return element(
        "Msg",
        element("VarList", *starmap(_variable, sorted(variables.items()))),
        msgId=notice.seq,
        type="PUBLIC" if notice.audience in PUBLIC_AUDIENCES else "PRIVATE",
        messageCode=_THROTTLING.get(notice.kind_id, notice.kind_id),
        timestmp=notice.at,
        svrty=_SEVERITIES[notice.severity],
        txt=_cut(notice.text, TEXT_CHARACTERS),
        mktSupervisionMsg=notice.kind_id in _FROM_SUPERVISION,
        prod=names.products.m7.get(notice.product),
        acctId=accounts[0] if len(accounts) == 1 else None,
        nonPersistent=is_routine or None,
    )


@lru_cache(maxsize=4_096)
def _variable(number: int, value: object) -> Element:
    """Most values recur from one notice to the next."""
    return element("Var", id=number, value=_cut(value, VALUE_CHARACTERS) if isinstance(value, str) else value)


def _variables(names: Names, notice: Notice) -> Mapping[int, object]:
    values = dict(notice.variables or {})
    for name, codes in (
        ("user", names.users),
        ("actor", names.users),
        ("code" if notice.kind_id in _ABOUT_A_MEMBER else "member", names.members),
        ("area", names.areas),
        ("market_area", names.market_areas),
    ):
        if name in values:
            values[name] = codes.m7.get(values[name], values[name])
    variables = {number: values[name] for name, number in _NUMBERS.items() if name in values}
    if (text := _AS_TEXT.get(notice.kind_id)) in values:
        variables[_TEXT] = values[text]
    return variables | {_UNIT: "MW"} if _QUANTITY in variables else variables


def _throttling(references: References, notice: Notice) -> Mapping[int, object]:
    """A client reads all eight variables, so one that has no value is empty. A member without a rule is free of it."""
    names, values = references[Names], notice.variables or {}
    user = references[Directory].users.get(values.get("user", ""))
    return {
        0: names.users.m7[user.code] if user else "",
        20: names.members.m7.get(notice.member, ""),
        26: values.get("status", ""),
        27: datetime.fromisoformat(values["changed_at"]) if "changed_at" in values else notice.at,
        28: values.get("short", "NO_RESTRICTION" if values else ""),
        29: values.get("long", "NO_RESTRICTION" if values else ""),
        30: user.default_group if user else "",
        31: values.get("correlation_id", ""),
    }


def _cut(text: str, characters: int) -> str:
    return text if len(text) <= characters else text[: characters - 1] + "…"
