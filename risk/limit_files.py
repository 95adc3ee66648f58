"""Cash limits as a spreadsheet with a row for each limit."""

import hashlib
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from base.errors import INVALID_FIELD, MISSING_FIELD, Error, Faults, Findings, Refusal
from base.sheets import reader, writer
from base.sheets.refusals import BAD_CELL, quoted
from base.transfers import Format, Imported, RecordChange
from base.units import Cash, cash_text
from base.wire import Amount, encode
from journal import preparing
from journal.journal import Journal
from journal.preparing import NotPrepared, giving_way
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.roles import Right
from messages import refusals
from risk import backlog
from risk.actions.cash_limits import CashLimitChange, NewCashLimit, plan_change, plan_creation
from risk.actions.limit_changes import Ground, LimitChanges, Step
from risk.models import CashLimit
from risk.queries import Key, limits_seen_by

NAME = "cash-limits"
COLUMNS = [
    reader.Column("id", "integer", required=False),
    reader.Column("member"),
    reader.Column("currency"),
    reader.Column("amount", "decimal"),
    *(reader.Column(name, required=False) for name in ("valid_from", "valid_to", "activation", "kind")),
]
MAX_LABEL_CHARACTERS = 64
_MIDNIGHT = r"(?:[T ]0?0:00(?::00)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?)\2(\d\d?){_MIDNIGHT}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_MIDNIGHT}", re.ASCII)


class Row(NamedTuple):
    line: int
    values: dict[str, Any]
    """Typed, and without the blank cells, except that a blank valid_to is None."""


class Table(NamedTuple):
    rows: list[Row]
    faults: list[Error]


@dataclass(frozen=True)
class Plan:
    outcome: Imported
    breaches: dict[Key, Cash]
    changes: LimitChanges
    changes_digest: str
    stamp: object

    @property
    def digest(self) -> str:
        """Of the changes and of who is breached, but not by how much, which moves with every order."""
        return hashlib.sha256(encode([self.changes_digest, sorted(self.breaches)])).hexdigest()


def export(limits: Iterable[CashLimit], file_format: Format) -> bytes:
    """With no limits, this is the template."""
    cells = (_cells(limit) | {"amount": Decimal(cash_text(limit.amount))} for limit in limits)
    names = [column.name for column in COLUMNS]
    return writer.write(file_format, names, ([row[name] for name in names] for row in cells))


def read(content: bytes) -> Table:
    sheet = reader.read(content, COLUMNS, key="id")
    day = partial(_day, orders=_date_orders(sheet))
    types: dict[str, Callable[[str], object]] = {
        "id": int,
        "member": _label,
        "currency": lambda text: _label(text).upper(),
        "amount": Amount,
        "valid_from": day,
        "valid_to": day,
        "activation": partial(_one_of, CashLimit.Activation.values),
        "kind": partial(_one_of, CashLimit.Kind.values),
    }
    table = Table([], [*sheet.faults])
    for line, cells in giving_way(sheet.rows):
        values: dict[str, Any] = {"valid_to": None} if "valid_to" in cells else {}
        faults = []
        for name, text in cells.items():
            try:
                values |= {name: types[name](text)} if text else {}
            except ValueError as error:
                faults.append(BAD_CELL.at(line, name, cause=f"{quoted(text)} {error}"))
        table.faults.extend(faults)
        table.rows.extend([] if faults else [Row(line, values)])
    return table


def preview(journal: Journal, table: Table) -> Plan:
    """Check every row without a turn, and name every fault."""
    backlog.wait(journal)
    with journal.reading() as references:
        return _plan(Ground.of(references, journal.clock.now()), table)


def import_limits(
    journal: Journal, *, actor: Caller, table: Table, plan: Plan, confirm: bool, previewed: str = ""
) -> Plan:
    """Commit a preview's plan, or a new one if the limits have changed since.

    With a preview's digest, do just what that showed, or nothing.
    """

    def commit(turn: Turn) -> Plan:
        require(turn, actor, Right.OPERATE)
        current: Plan = turn.prepared
        if not Ground.in_turn(turn).fits(current.stamp):
            raise NotPrepared(partial(preview, table=table))
        turn.write_rows()  # Orders may have expired in this turn.
        current = replace(current, breaches=current.changes.breaches())
        if previewed and previewed != current.digest:
            raise refusals.STALE_PREVIEW()
        current.changes.commit(turn, actor=actor, confirm=confirm)
        return current

    done = preparing.run(journal, commit, prepared=plan)
    backlog.finish(journal)
    return done


def _members(directory: Directory, table: Table) -> set[str]:
    """Whose limits the rows may touch."""
    owners = dict(limits_seen_by("").values_list("id", "member"))
    named = {owners.get(values.get("id", 0), values.get("member", "")) for _, values in table.rows}
    return named & directory.member_is_active.keys()


def _plan(ground: Ground, table: Table) -> Plan:
    changes = LimitChanges(*ground, _members(ground.directory, table))
    stored = {limit.id: limit for own in changes.of_member.values() for limit in own.values()}
    faults, shown = [*table.faults], {}
    # Changes go first, so that a new row is compared with the limits as the file leaves them.
    for line, values in giving_way(sorted(table.rows, key=lambda row: "id" not in row.values)):
        try:
            if _change(changes, stored, values) if "id" in values else _create(changes, values):
                shown[line] = _show(line, changes.steps[-1])
        except Refusal as refusal:
            faults += refusal.at(line, or_column="member")
    if faults:
        raise Faults(faults)
    created = sum(step.old is None for step in changes.steps)
    listed = [shown[line] for line in sorted(shown)]
    outcome = Imported(created, len(shown) - created, len(table.rows) - len(shown), listed)
    changes.prepare()
    return Plan(outcome, changes.breaches(), changes, hashlib.sha256(encode(listed)).hexdigest(), ground.stamp())


def _change(changes: LimitChanges, stored: dict[int, CashLimit], values: dict[str, Any]) -> CashLimit | None:
    old = stored.get(values["id"])
    if old is None:
        raise refusals.UNKNOWN_CASH_LIMIT(field="id", limit=values["id"])
    differing = _differing(old, values)
    if old.is_waiting and values.get("activation") == CashLimit.Activation.IMMEDIATE:
        differing.append("activation")
    try:
        return plan_change(changes, old, CashLimitChange(**values)) if differing else None
    except Refusal as refusal:
        refusal.field = refusal.field or differing[0]
        raise


def _create(changes: LimitChanges, values: dict[str, Any]) -> CashLimit | None:
    findings = Findings()
    for name in ("member", "currency", "amount"):
        if name not in values:
            findings.note(MISSING_FIELD(field=name))
    findings.refuse_any()
    values = {"valid_to": None, "kind": "internal"} | values
    for limit in changes.of_member.get(values["member"], {}).values():
        # A row with no first day matches whatever has started, or tomorrow the same file would double its limits.
        if not _differing(limit, values) and ("valid_from" in values or limit.valid_from <= changes.today):
            return None
    if values["kind"] != CashLimit.Kind.INTERNAL:
        raise INVALID_FIELD(field="kind", cause="must be internal, as only the clearing house creates external limits")
    return plan_creation(changes, NewCashLimit(**values))


def _differing(limit: CashLimit, values: dict[str, Any]) -> list[str]:
    stored = {"member": limit.member_id, "currency": limit.currency, "kind": limit.kind, "amount": limit.amount}
    dates = {"valid_from": limit.valid_from, "valid_to": limit.valid_to}
    sent = values | ({"amount": values["amount"].millionths} if "amount" in values else {})
    return [name for name, value in (stored | dates).items() if sent.get(name, value) != value]


def _cells(limit: CashLimit) -> dict[str, Any]:
    return {
        "id": limit.id,
        "member": limit.member_id,
        "currency": limit.currency,
        "amount": cash_text(limit.amount),
        "valid_from": str(limit.valid_from),
        "valid_to": limit.valid_to and str(limit.valid_to),
        # Not as it was entered: an edit of a limit that was deferred long ago would wait for a reset unasked.
        "activation": "DLYD" if limit.is_waiting else "IMDT",
        "kind": limit.kind,
    }


def _show(line: int, step: Step) -> RecordChange:
    """The columns that differ."""
    limit, new = step.limit, _cells(step.limit)
    whose = f"{limit.member_id} {limit.currency}"
    if step.old is None:
        names = ["amount", "valid_from", "valid_to", "activation"]
        return RecordChange(f"{whose}, line {line}", step.action, None, {name: new[name] for name in names})
    old = _cells(step.old)
    was, will_be = ({name: side[name] for name in new if old[name] != new[name]} for side in (old, new))
    return RecordChange(f"{whose}, limit {limit.id}", step.action, was, will_be)


def _label(text: str) -> str:
    if len(text) > MAX_LABEL_CHARACTERS or not text.isprintable():
        raise ValueError("is not a code")
    return text


def _one_of(choices: list[str], text: str) -> str:
    for choice in choices:
        if choice.casefold() == text.casefold():
            return choice
    raise ValueError(f"must be {' or '.join(choices)}")


def _date_orders(sheet: reader.Sheet) -> set[str]:
    """What comes first in those of the file's dates that end in the year and have one reading."""
    texts = (row.cells.get(name, "") for row in sheet.rows for name in ("valid_from", "valid_to"))
    pairs = [(int(found[1]), int(found[3])) for found in map(_YEAR_LAST.fullmatch, texts) if found]
    return {"day" if first > 12 else "month" for first, second in pairs if (first > 12) != (second > 12)}


def _day(text: str, *, orders: set[str]) -> date:
    """A spreadsheet saves an export's dates again in its own country's manner."""
    year = month = day = 0
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.group(1, 3, 4))
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, found.group(1, 3, 4))
        is_open = day != month and max(day, month) <= 12
        if is_open and len(orders) != 1 and (found[2] != "." or orders):
            raise ValueError(f"has two readings. Write {year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}")
        if month > 12 or (is_open and orders == {"month"}):
            day, month = month, day
    with suppress(ValueError):
        return date(year, month, day)
    raise ValueError("is not a date. Write one such as 2027-01-31")
