"""The stored queue of work on cash limits that is too much for one turn.

A large change is accepted whole in one turn, which stores it here in batches, and each following turn does one batch.
So a crash leaves nothing out. Every other change of limits, and the reset, waits until the queue is empty.
"""

from collections.abc import Iterable
from datetime import date

import msgspec

from base.errors import OUTCOME_UNKNOWN, UNAVAILABLE, Refusal
from base.units import Cash
from journal.journal import Journal
from journal.preparing import NotPrepared
from journal.table import Table
from journal.turn import Turn
from risk.models import LimitBatch
from risk.policy import RiskPolicy

LIMITS_IN_A_TURN = 30
_BATCHES = Table(LimitBatch, ("actor", "work"))


class LimitRow(msgspec.Struct, array_like=True, gc=False):
    """A limit as it is to be stored. A new one has a negative id."""

    id: int
    revision: int
    member_id: str
    currency: str
    kind: str
    external_id: str
    amount: Cash
    valid_from: date
    valid_to: date | None
    activation: str
    amount_in_force: Cash | None
    valid_from_in_force: date | None
    valid_to_in_force: date | None


class Changes(msgspec.Struct, tag=True):
    """All that a change does to some members' limits, in order. A limit that is deleted has no row."""

    members: list[str]
    steps: list[tuple[str, int, LimitRow | None]]


class AfterReset(msgspec.Struct, tag=True):
    """Limits that a reset has put in force and has yet to announce, and expired ones that it has yet to archive."""

    activated: list[int] = []
    expired: list[int] = []


def pack(work: Changes | AfterReset) -> str:
    return msgspec.json.encode(work).decode()


def add(turn: Turn, *, actor: str, packed: Iterable[str]) -> None:
    _BATCHES.write([(actor, work) for work in packed])
    turn.reference_changed(RiskPolicy)


def pop(turn: Turn) -> tuple[str, Changes | AfterReset]:
    """Take the oldest batch out of the queue, and give it with its actor."""
    batch = LimitBatch.objects.earliest("id")
    batch.delete()
    if not LimitBatch.objects.exists():
        turn.reference_changed(RiskPolicy)
    work: Changes | AfterReset = msgspec.json.decode(batch.work, type=Changes | AfterReset)
    return batch.actor, work


def require_empty(turn: Turn) -> None:
    if turn.reference(RiskPolicy).has_backlog:
        raise NotPrepared(wait)


def wait(journal: Journal) -> None:
    """Take turns until the queue is empty."""
    ids, last = LimitBatch.objects.order_by("id").values_list("id", flat=True), None
    while oldest := ids.first():
        if oldest == last:
            raise UNAVAILABLE(cause="an earlier change of cash limits is not finished")
        last = oldest
        with journal.turn():
            pass


def finish(journal: Journal) -> None:
    """Wait for a change that has been accepted. A 503 would tell its sender that nothing was stored."""
    try:
        wait(journal)
    except Refusal as refusal:
        raise OUTCOME_UNKNOWN() from refusal
