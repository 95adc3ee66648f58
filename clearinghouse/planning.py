"""What a file's records would do to the limits (DFS170 3.2.1). It needs no turn."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import cached_property

from base.errors import Findings, Refusal
from clearinghouse import refusals
from clearinghouse.reader import Reading, Record
from clearinghouse.schemas import Fault, LimitNote, NoteKind, Remarks
from journal.preparing import giving_way
from risk.actions.limit_changes import Ground, LimitChanges, Terms
from risk.models import CashLimit

MAX_LISTED_FAULTS = 1_000
_IN_XML = {"valid_from": "validFrom", "valid_to": "validTo"}


class LimitFilePlan:
    """Make it in a snapshot or a turn."""

    def __init__(self, reading: Reading, ground: Ground) -> None:
        self.stamp = ground.stamp()
        self.changes = LimitChanges(*ground, list(ground.directory.member_is_active) if reading.records else [])
        self.counts: Counter[str] = Counter()
        self.faults = [*reading.faults]
        self._notes: list[LimitNote] = []
        self._scratch = LimitChanges(*ground, [])
        limits = [limit for own in self.changes.of_member.values() for limit in own.values()]
        stored = {limit.external_id: limit for limit in limits if limit.external_id}
        # Deletions go first, so that they make room under a member's maximum.
        for record in giving_way(sorted(reading.records, key=lambda record: record.terms is not None)):
            try:
                self.counts[self._take(record, stored.get(record.id))] += 1
            except Refusal as refusal:
                self.faults += [_fault(each, record) for each in (refusal, *refusal.further)]
        self.faults.sort(key=lambda fault: fault.shown.line or 0)

    @cached_property
    def remarks(self) -> bytes:
        notes = [] if self.faults else sorted(self._notes, key=lambda note: note.line)
        return Remarks([fault.shown for fault in self.faults[:MAX_LISTED_FAULTS]], notes).packed()

    def _take(self, record: Record, old: CashLimit | None) -> str:
        """Give the count that the record adds to."""
        terms, today = record.terms, self.changes.today
        if terms is None:
            if old is None:
                return self._skip("already_gone", record, "There is no such limit to delete.")
            self.changes.delete(old)
            return "deleted"
        has_expired = (terms.valid_to or date.max) < today
        if old:
            done = self._change(record, old, terms)
        elif record.member not in self.changes.of_member:
            return self._skip("unknown_member", record, "The exchange has no such member.")
        elif has_expired:
            self._scratch.of_member[record.member] = {}  # It is checked like any other, but takes up no room.
            self._scratch.create(record.member, record.currency, terms, external_id=record.id)
            return self._skip("expired", record, f"It ended on {terms.valid_to}, and was not stored.")
        else:
            self.changes.create(record.member, record.currency, terms, external_id=record.id)
            done = "created"
        if has_expired:
            self._note("expired", record, f"It ended on {terms.valid_to}.")
        elif overrides := self._overrides(record, terms):
            self._note("overridden", record, f"An internal limit applies instead {' and '.join(overrides)}.")
        return done

    def _change(self, record: Record, old: CashLimit, terms: Terms) -> str:
        findings = Findings()
        for field, sent, stored in (
            ("member", record.member, old.member_id),
            ("currency", record.currency, old.currency),
        ):
            if sent != stored:
                findings.note(refusals.LIMIT_MOVED(field=field, stored=stored))
        is_same = (terms.amount.millionths, *terms[1:3]) == (old.amount, old.valid_from, old.valid_to)
        if not is_same:
            with findings:
                self.changes.change(old, terms)
        findings.refuse_any()
        return "unchanged" if is_same else "changed"

    def _overrides(self, record: Record, terms: Terms) -> Sequence[str]:
        """The days, from today on, that the record shares with an internal limit (3.2.4), waiting or in force."""
        own = self.changes.of_member[record.member].values()
        internal = [row for row in own if not row.external_id and row.currency == record.currency]
        spans: list[tuple[date, date]] = []
        versions = (limit for row in internal for limit in (row.in_force, row.as_entered) if limit)
        for limit in sorted(versions, key=lambda limit: limit.valid_from):
            first = max(limit.valid_from, terms.valid_from, self.changes.today)
            last = min(limit.valid_to or date.max, terms.valid_to or date.max)
            if first <= last and spans and (first - spans[-1][1]).days <= 1:
                spans[-1] = spans[-1][0], max(last, spans[-1][1])
            elif first <= last:
                spans.append((first, last))
        return [f"from {first}" + (f" to {last}" if last < date.max else "") for first, last in spans]

    def _note(self, kind: NoteKind, record: Record, message: str) -> None:
        self._notes.append(LimitNote(kind, record.line, record.id, record.member or None, message))

    def _skip(self, kind: NoteKind, record: Record, message: str) -> str:
        self._note(kind, record, message)
        return "skipped"


def _fault(refusal: Refusal, record: Record) -> Fault:
    message, field = refusal.message, refusal.field or "member"
    for ours, theirs in _IN_XML.items():
        message = message.replace(ours, theirs)
    return Fault.of(Refusal(refusal.reason, message, _IN_XML.get(field, field)), record.line, record.id)
