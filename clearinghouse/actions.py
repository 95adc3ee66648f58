"""Taking the clearing house's file: its limits and its row in the history are committed together, and once."""

import hashlib
import zlib
from typing import NamedTuple

from base.units import cash_text
from clearinghouse import notices, reader, refusals
from clearinghouse.models import LimitFile
from clearinghouse.planning import LimitFilePlan
from clearinghouse.reader import Reading
from clearinghouse.schemas import Fault
from journal import audiences, preparing
from journal.journal import Journal
from journal.preparing import NotPrepared
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.roles import Right
from messages.actions import announce
from risk import backlog
from risk.actions.limit_changes import Ground
from risk.queries import LIMIT_FILES


class Receipt(NamedTuple):
    file: LimitFile
    is_repeat: bool


def receive(journal: Journal, *, actor: Caller, content: bytes) -> Receipt:
    """The file is read and planned outside any turn, and planned again if the limits have changed meanwhile."""
    reading = reader.read(content)
    row = LimitFile(
        file_id=reading.file_id,
        sender=actor.code,
        size=len(content),
        sha256=hashlib.sha256(content).hexdigest(),
        records_digest=reading.digest,
        original=zlib.compress(content) if len(content) <= reader.MAX_BYTES else None,
    )

    def make_plan(journal: Journal) -> LimitFilePlan:
        backlog.wait(journal)
        with journal.reading() as references:
            plan = LimitFilePlan(reading, Ground.of(references, journal.clock.now()))
        plan.changes.prepare()
        row.remarks = plan.remarks
        return plan

    def accept(turn: Turn) -> Receipt:
        require(turn, actor, Right.SEND_LIMIT_FILES)
        if first := _first_sending(row):
            return Receipt(first, is_repeat=True)
        ground, plan = Ground.in_turn(turn), turn.prepared
        if namesake := _processed(row.file_id):
            reused = Fault.of(refusals.FILE_ID_REUSED(field="id", number=namesake.id))
            plan = LimitFilePlan(Reading(faults=[reused]), ground)
        elif not ground.fits(plan.stamp):
            raise NotPrepared(make_plan)
        _settle(turn, actor, row, plan)
        return Receipt(row, is_repeat=False)

    journal.refresh()[Directory].require(actor, Right.SEND_LIMIT_FILES)
    if first := _first_sending(row):
        receipt = Receipt(first, is_repeat=True)
    else:
        receipt = preparing.run(journal, accept, prepared=make_plan(journal))
    backlog.finish(journal)
    return receipt


def _processed(file_id: str) -> LimitFile | None:
    return LimitFile.objects.defer("original").filter(file_id=file_id, status=LimitFile.Status.PROCESSED).first()


def _first_sending(row: LimitFile) -> LimitFile | None:
    """An ERROR holds only for the very same bytes, so that a corrected file can keep its id."""
    namesake = _processed(row.file_id)
    if namesake and namesake.records_digest == row.records_digest:
        return namesake
    return LimitFile.objects.defer("original").filter(sha256=row.sha256).first()


def _settle(turn: Turn, actor: Caller, row: LimitFile, plan: LimitFilePlan) -> None:
    row.received_at, row.remarks, row.faults = turn.now, plan.remarks, len(plan.faults)
    if plan.faults:
        row.status, row.http_status = LimitFile.Status.ERROR, min(fault.status for fault in plan.faults)
    else:
        row.status, row.http_status = LimitFile.Status.PROCESSED, 200
        for name, count in plan.counts.items():
            setattr(row, name, count)
        if plan.changes.steps:
            turn.write_rows()  # Orders may have expired in this turn.
            row.breaches = [(*key, cash_text(current)) for key, current in sorted(plan.changes.breaches().items())]
            plan.changes.commit(turn, actor=actor, confirm=True)
            turn.next_number(LIMIT_FILES)
    row.save()
    turn.audit(f"limit_file.{row.status.lower()}", actor=actor.code, subject=row.id, new={"file_id": row.file_id})
    if not plan.faults:
        turn.audit("file.imported", actor=actor.code, subject=f"clearing file {row.id}", new=dict(plan.counts))
    else:
        cause = plan.faults[0].shown.message
        cause = cause if row.faults == 1 else f"The first of {row.faults:,} faults: {cause}"
        announce(turn, notices.FILE_REFUSED, audiences.OPERATORS, number=row.id, actor=actor.code, cause=cause)
