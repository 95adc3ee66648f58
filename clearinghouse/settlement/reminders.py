"""This module tells operators of the trades that the clearing house has not acknowledged in time."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from base.clock import TICK, from_ms, to_ms
from base.text import counted
from clearinghouse.settlement import notices, queries
from clearinghouse.settlement.models import Settings, State
from journal import audiences
from journal.journal import read_head
from journal.queries import first_seq_at
from journal.schedules import Due
from journal.turn import Turn
from messages.actions import announce
from trading.models import Trade

NEXT_CHECK = "settlement_check_ms"
"""This counter on the journal's head holds the instant of the next check. It is absent while settlement is off."""
CHECK_EVERY = timedelta(minutes=1)
COUNTED_UP_TO = 1_000
"""The check runs in a turn, so it stops counting here."""


class Reminders:
    """This timer checks once a minute. After a notice it waits for the delay, and then tells again if need be."""

    def is_due(self, now: datetime) -> bool:
        return _has_come(read_head().counters, now)

    def due(self, turn: Turn) -> Iterator[Due]:
        if _has_come(turn.head.counters, turn.now):
            yield Due(turn.now, "look for unacknowledged trades", _check)

    def next_at(self, turn: Turn) -> datetime | None:
        return from_ms(turn.head.counters[NEXT_CHECK]) if NEXT_CHECK in turn.head.counters else None


def check_at(turn: Turn, instant: datetime | None) -> None:
    """Set the time of the next check, or stop checking. This is not undone, so it must be a change's last step."""
    turn.set_counter(NEXT_CHECK, to_ms(instant) if instant else None)


def _has_come(counters: dict[str, int], now: datetime) -> bool:
    return NEXT_CHECK in counters and counters[NEXT_CHECK] <= to_ms(now)


def _check(turn: Turn) -> None:
    settings = Settings.current()
    delay = timedelta(minutes=settings.delay_minutes)
    if late := _late(settings, made_by=turn.now - delay):
        trades = f"more than {COUNTED_UP_TO:,} trades" if len(late) > COUNTED_UP_TO else counted(len(late), "trade")
        slots = {"trades": trades, "delay": counted(settings.delay_minutes, "minute"), "first": min(late)}
        announce(turn, notices.UNACKNOWLEDGED, audiences.OPERATORS, **slots)
    check_at(turn, turn.now + (delay if late else CHECK_EVERY))


def _late(settings: Settings, *, made_by: datetime) -> list[int]:
    """Give the ids of the first trades whose present revision was made by then, and is not acknowledged."""
    changed = Trade.objects.filter(changed_seq__gt=settings.after_seq).exclude(settlement_state=State.ACKN)
    changed = changed.order_by("changed_seq")
    found = [changed.filter(changed_seq__lt=first_seq_at(made_by + TICK))] if changed[:1] else []
    old_enough = Trade.objects.filter(executed_at__lte=made_by).order_by("executed_at", "id")
    if last := old_enough.values_list("id", flat=True).last():
        unchanged = Trade.objects.filter(id__gt=settings.after_trade, id__lte=last, changed_seq=None).order_by("id")
        found += [queries.in_state(unchanged, state) for state in State.values if state != State.ACKN]
    return [trade for rows in found for trade in rows.values_list("id", flat=True)[: COUNTED_UP_TO + 1]]
