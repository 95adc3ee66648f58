"""Free text from an operator, to everyone or to one market area."""

from dataclasses import replace

from base.errors import INVALID_FIELD
from base.records import is_one_line
from base.wire import Input, Label
from journal import audiences
from journal.turn import Turn
from markets.queries import check_market_area
from members.directory import Caller, require
from members.roles import Right
from messages import notices
from messages.actions import announce

MAX_TEXT_CHARACTERS = 1_000


class Announcement(Input, frozen=True):
    """With no market_area it goes to everyone."""

    text: str
    severity: notices.Severity = "info"
    market_area: Label | None = None


def send(turn: Turn, *, actor: Caller, announcement: Announcement) -> int:
    """Give the message's number in the journal."""
    require(turn, actor, Right.OPERATE)
    text, area = " ".join(announcement.text.split()), announcement.market_area
    if not 0 < len(text) <= MAX_TEXT_CHARACTERS or not is_one_line(text):
        raise INVALID_FIELD(field="text", cause=f"must be 1 to {MAX_TEXT_CHARACTERS:,} printable characters")
    kind, audience = notices.TEXT_TO_EVERYONE, audiences.EVERYONE
    if area:
        check_market_area(area)
        kind, audience = notices.TEXT_TO_MARKET_AREA, audiences.MARKET_AREAS
    seq = turn.next_seq
    announce(turn, replace(kind, severity=announcement.severity), audience, text=text, market_area=area or "")
    whom = f"market area {area}" if area else "everyone"
    announce(turn, notices.TEXT_SENT_BY, audiences.OPERATORS, actor=actor.code, whom=whom)
    new = {"text": text, "severity": announcement.severity}
    turn.audit("message.sent", actor=actor.code, subject=area or "everyone", new=new)
    return seq
