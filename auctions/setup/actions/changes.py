"""The steps that all changes to the set-up share: the checks of right and revision, the audit entry and the event."""

from collections.abc import Callable
from typing import Any, TypeVar

from msgspec import UNSET, Struct
from msgspec.structs import asdict

from auctions.models import Auction, BiddingLevel, Portfolio
from auctions.plan import SETUP_CHANGES
from auctions.setup.schemas import ConfirmedChange
from base.wire import plain
from journal import audiences
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right

Key = TypeVar("Key")
Row = TypeVar("Row", Auction, BiddingLevel, Portfolio)


def row_to_change(turn: Turn, actor: Caller, find: Callable[[Key], Row], key: Key, revision: int | None) -> Row:
    """Find a row for an operator. Refuse if a revision is named and the row has changed since."""
    require(turn, actor, Right.OPERATE)
    row = find(key)
    row.check_revision(revision, f"{row._meta.verbose_name} {row.name}")
    return row


def sent_fields(body: Struct) -> dict[str, Any]:
    options = ConfirmedChange.__struct_fields__
    return {name: value for name, value in asdict(body).items() if value is not UNSET and name not in options}


def record_change(
    turn: Turn, actor: Caller, action: str, subject: str, old: object, new: object, *, member: str | None = None
) -> None:
    """Audit the values that differ, and send an event to the member or, if none is named, to everyone.

    Operators also receive the events of every member.
    """
    turn.next_number(SETUP_CHANGES)
    turn.audit(action, actor=actor.code, subject=subject, old=_differing(old, new), new=_differing(new, old))
    audience = audiences.member(member) if member else audiences.EVERYONE
    turn.emit(audience, "auction_setup", {"action": action, "subject": subject})


def _differing(record: object, other: object) -> dict[str, Any] | None:
    if record is None:
        return None
    others = plain(other) or {}
    return {name: value for name, value in plain(record).items() if name != "revision" and others.get(name) != value}
