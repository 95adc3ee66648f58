from journal import audiences
from journal.turn import Turn
from messages import notices
from messages.models import Notice
from messages.queries import show


def announce(turn: Turn, kind: notices.Kind, audience: str, **slots: object) -> None:
    """Store a notice for the message panel, and deliver it live. It is filed under its `member` and `market_area`."""
    notice = Notice(
        seq=turn.next_seq,
        audience=audience,
        kind_id=kind.id,
        key=kind.key,
        severity=kind.severity,
        member=str(slots.get("member", "")),
        market_area=str(slots.get("market_area", "")),
        text=kind.wording.format(**slots),
        at=turn.now,
    )
    turn.insert(notice)
    turn.emit(audience, "message", show(notice))


def report_failed_work(turn: Turn, name: str) -> None:
    announce(turn, notices.DUE_ITEM_FAILED, audiences.OPERATORS, name=name)
