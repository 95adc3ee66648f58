"""Each of an operator's imports declares an `Import` and its `ImportPlan`. Pages and REST run them through here.

A preview takes no turn. The turn that applies a plan only checks that it still holds, and stores it.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Annotated, NamedTuple

import msgspec
from msgspec.structs import asdict

from base.sheets import reader, writer
from base.transfers import Format, Imported
from imports import rows
from imports.digests import Digest, check_digest, digest_of
from imports.spelling import respelled
from journal import preparing
from journal.journal import Journal
from journal.memory import References
from journal.preparing import NotPrepared
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.roles import Right


class ImportedFile(Imported):
    warnings: Annotated[list[str], msgspec.Meta(description="What follows that the rows do not suggest.")]
    notes: Annotated[list[str], msgspec.Meta(description="What else follows.")]
    digest: Digest


class SentFile(NamedTuple):
    kind: "Import"
    sheet: reader.Sheet
    actor: Caller


class ImportPlan(rows.RowRules):
    """A plan says what one file would do. A subclass plans each row in a snapshot, and stores the result in a turn."""

    outcome: Imported

    def __init__(self, file: SentFile, references: References, now: datetime) -> None:
        self.file, self.references, self.now = file, references, now
        self.warnings: list[str] = []
        self.notes: list[str] = []

    @abstractmethod
    def complete(self) -> None:
        """Work out what follows from all the rows together, such as `warnings` and `notes`."""

    def prepare(self) -> None:
        """Do the slow part of `commit` ahead of its turn. A preview is spared that."""

    @abstractmethod
    def holds_in(self, turn: Turn) -> bool:
        """Say whether the plan can be committed in this turn. If not, the file is planned again outside the turn."""

    @abstractmethod
    def commit(self, turn: Turn, *, confirm: bool) -> None:
        """Store the plan. `confirm` allows it to breach a member's cash limit."""

    def at_stake(self) -> object:
        """Give what the digest covers beside the changes. That leaves out figures which move with every order."""
        return None

    @property
    def digest(self) -> str:
        return digest_of(self.changes_digest, self.at_stake())

    @cached_property
    def changes_digest(self) -> str:
        return digest_of(self.file.kind.name, self.outcome.changes)

    def answer(self) -> ImportedFile:
        return ImportedFile(**asdict(self.outcome), warnings=self.warnings, notes=self.notes, digest=self.digest)


@dataclass(frozen=True)
class Import:
    name: str
    """The import's files have this name, and its audit entries have it as their subject."""
    columns: Sequence[rows.Column]
    plan: Callable[[SentFile, References, datetime], ImportPlan]
    key: str | None = None
    """This column identifies a row."""
    right: Right = Right.OPERATE
    max_rows: int = reader.MAX_ROWS
    may_breach: bool = False
    before: Callable[[Journal], None] = lambda journal: None
    """This hook runs before a file is planned."""
    after: Callable[[Journal], None] = lambda journal: None
    """This hook runs after the turn that stored a plan."""

    def export(self, records: Iterable[object], file_format: Format) -> bytes:
        """Write the records as a file. With no records, the file is the template."""
        return writer.write(file_format, [column.name for column in self.columns], rows.exported(self.columns, records))


def member_codes(references: References) -> Iterable[str]:
    return references[Directory].member_is_active


def preview(journal: Journal, kind: Import, content: bytes, *, actor: Caller) -> ImportPlan:
    """Check every row, and raise `Faults` with every fault."""
    columns = [reader.Column(column.name, column.type, column.required) for column in kind.columns]
    return _plan(journal, SentFile(kind, reader.read(content, columns, key=kind.key, max_rows=kind.max_rows), actor))


def apply(journal: Journal, plan: ImportPlan, *, previewed: str = "", confirm: bool = False) -> ImportPlan:
    """Store all of a file or nothing, and give the plan that was stored. `previewed` is a preview's digest."""

    def plan_again(journal: Journal) -> None:
        nonlocal plan
        plan = _plan(journal, file)
        plan.prepare()

    def commit(turn: Turn) -> None:
        require(turn, file.actor, file.kind.right)
        if not plan.holds_in(turn):
            raise NotPrepared(plan_again)
        check_digest(previewed, plan.digest)
        if (outcome := plan.outcome).changes:
            plan.commit(turn, confirm=confirm)
            counts = {"created": outcome.created, "changed": outcome.changed, "unchanged": outcome.unchanged}
            turn.audit("file.imported", actor=file.actor.code, subject=file.kind.name, new=counts)

    file = plan.file
    check_digest(previewed, plan.digest)
    if plan.outcome.changes:
        plan.prepare()
        preparing.run(journal, commit)
        file.kind.after(journal)
    return plan


def _plan(journal: Journal, file: SentFile) -> ImportPlan:
    file.kind.before(journal)
    with journal.reading() as references:
        file = file._replace(sheet=respelled(file.kind.columns, file.sheet, references, key=file.kind.key))
        plan = file.kind.plan(file, references, journal.clock.now())
        plan.outcome = rows.run(file.kind.columns, file.sheet, plan, key=file.kind.key)
        plan.complete()
    _ = plan.changes_digest  # The digest is cached here, so that no turn has to work it out.
    return plan
