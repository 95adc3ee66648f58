"""What all changes to the set-up share."""

from typing import Any

from msgspec import UNSET, Struct
from msgspec.structs import asdict

from auctions.plan import SETUP_CHANGES
from base.wire import plain
from journal import audiences
from journal.turn import Turn
from members.directory import Caller


def sent_in(change: Struct) -> dict[str, Any]:
    return {name: value for name, value in asdict(change).items() if value is not UNSET and name != "revision"}


def record(
    turn: Turn, actor: Caller, action: str, subject: str, old: object, new: object, *, member: str | None = None
) -> None:
    """Audit the values that differ, and tell the member or else everyone. Operators hear what any member does."""
    turn.next_number(SETUP_CHANGES)
    turn.audit(action, actor=actor.code, subject=subject, old=_own(old, new), new=_own(new, old))
    audience = audiences.member(member) if member else audiences.EVERYONE
    turn.emit(audience, "auction_setup", {"action": action, "subject": subject})


def _own(side: object, other: object) -> dict[str, Any] | None:
    if side is None:
        return None
    shared = plain(other) or {}
    return {name: value for name, value in plain(side).items() if name != "revision" and shared.get(name) != value}
