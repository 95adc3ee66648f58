"""A broker's commands wait in the broker's queue, so a client's withdrawal can pass them. They are then refused.

The head's counters say when each served group's last withdrawal was sent, so that this holds in every process.
"""

from collections.abc import Collection

from base.clock import real_seconds
from journal.turn import Turn
from members.directory import Directory
from trading.brokers.refusals import OVERTAKEN

KEPT_SECONDS = 600
"""No command waits this long, nor does an activation that takes many turns."""
_WITHDRAWN_AT = "group_withdrawn_at:"


def note_withdrawal(turn: Turn, member: str, groups: Collection[str] | None = None) -> None:
    """Note a withdrawal that no broker has sent, from these groups of a member or from all."""
    if not (served := turn.reference(Directory).served_groups.get(member)):
        return
    now, counters = real_seconds(), turn.head.counters
    for name in [name for name in counters if name.startswith(_WITHDRAWN_AT)]:
        if not now - KEPT_SECONDS < counters[name] / 1e6 <= now:
            turn.set_counter(name, None)
    for group in served if groups is None else served.intersection(groups):
        name = _WITHDRAWN_AT + group
        turn.on_undo(turn.set_counter, name, counters.get(name))  # A dry run or a refused basket withdraws nothing.
        turn.set_counter(name, max(int((turn.sent_at or now) * 1e6), counters.get(name, 0)))


def check(turn: Turn, group: str) -> None:
    """Refuse a broker's command that is older than a withdrawal, unless a clock has been set back since."""
    if turn.sent_at and turn.sent_at < turn.head.counters.get(_WITHDRAWN_AT + group, 0) / 1e6 <= real_seconds():
        raise OVERTAKEN(group=group)
