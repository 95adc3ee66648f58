from collections.abc import Mapping
from datetime import datetime
from typing import Any

from journal import audiences
from journal.turn import Turn
from messages import notices
from messages.models import Notice
from messages.queries import show
from messages.variables import variables_of

_OF_A_MEMBER = ("MEMBER", "BALGRP")
_SCOPES = {
    audiences.EVERYONE: ("PUBLIC",),
    audiences.MARKET_AREAS: ("MARKET_AREA",),
    audiences.OPERATORS: ("ADMIN", "BALGRP"),  # In M7 the operators are the users of one balancing group.
}


def announce(turn: Turn, kind: notices.NoticeKind, audience: str, **slots: object) -> None:
    """Store a notice for the message panel, and deliver it live."""
    notice = compose(kind, audience, slots, seq=turn.next_seq, at=turn.now)
    turn.insert(notice)
    turn.emit(audience, "message", show(notice))


def announce_once(turn: Turn, kind: notices.NoticeKind, audience: str, *, since: int, **slots: object) -> None:
    """Unless the very same has been stored after that event."""
    new = compose(kind, audience, slots, seq=0, at=turn.now)
    if not Notice.objects.filter(audience=audience, seq__gt=since, groups=new.groups, text=new.text).exists():
        announce(turn, kind, audience, **slots)


def compose(kind: notices.NoticeKind, audience: str, slots: Mapping[str, Any], *, seq: int, at: datetime) -> Notice:
    """It is filed under its `member` and `market_area`.

    Where its scope says so, `group` (a code, or several) and `product` narrow who sees it.
    """
    group = slots.get("group", ())
    groups = [group] if isinstance(group, str) else sorted(group)
    scope = _scope_for(kind, audience)
    is_for_groups = scope.startswith("BALGRP") and audience != audiences.OPERATORS
    assert groups or not is_for_groups, f"notice {kind.id} needs group="
    slots = {**slots, "group": ", ".join(groups)}
    return Notice(
        seq=seq,
        audience=audience,
        kind_id=kind.id,
        key=kind.key,
        severity=kind.severity,
        member=str(slots.get("member", "")),
        market_area=str(slots.get("market_area", "")),
        product=str(slots["product"]) if scope.endswith("_PRODUCT") else "",
        groups=" ".join(groups) if is_for_groups else "",
        text=kind.wording.format_map(slots),
        at=at,
        variables=variables_of(kind.wording, slots),
    )


def _scope_for(kind: notices.NoticeKind, audience: str) -> str:
    fitting = [scope for scope in kind.scope.split() if scope.startswith(_SCOPES.get(audience, _OF_A_MEMBER))]
    assert fitting or not kind.scope, f"notice {kind.id} is for {kind.scope}, not for {audience}"
    return fitting[0] if fitting else ""


def report_failed_work(turn: Turn, name: str) -> None:
    announce(turn, notices.DUE_ITEM_FAILED, audiences.OPERATORS, name=name)
