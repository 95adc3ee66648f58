"""Working the backlog of cash limits off, one batch in each turn."""

from collections.abc import Iterator
from datetime import datetime

from base.clock import EPOCH
from journal.memory import References
from journal.schedules import Due
from journal.turn import MAX_WORK, Turn
from risk import backlog
from risk.actions import resets
from risk.actions.limit_changes import LimitChanges
from risk.policy import RiskPolicy


def due_limit_batch(references: References, now: datetime) -> Iterator[Due]:
    """A batch comes before all else that is due, as the reset and other changes of limits wait for it."""
    if references[RiskPolicy].has_backlog:
        yield Due(EPOCH, "finish a change of cash limits", _do_batch)


def _do_batch(turn: Turn) -> None:
    actor, work = backlog.pop(turn)
    if isinstance(work, backlog.Changes):
        LimitChanges.commit_batch(turn, actor=actor, batch=work)
    else:
        resets.tidy_up(turn, work)
    turn.count_work(MAX_WORK)  # A full turn has the timer start the next one at once.
