"""Members' rules as a spreadsheet with a row for each member."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from base.errors import Findings, Refusal
from base.services import service
from base.text import counted, quoted
from base.transfers import Format
from imports import flow
from imports.rows import Column, Planned, Row, Values
from journal.memory import References
from journal.turn import Turn
from members.directory import Directory
from members.refusals import UNKNOWN_MEMBER
from throttling.actions.changes import hibernations
from throttling.actions.rules import FIELDS, Change, Rules, checked, import_rules
from throttling.gate.gate import Gate
from throttling.models import Settings
from throttling.refusals import INCOMPLETE_RULE
from throttling.rulebook import Rulebook
from throttling.schemas import ThrottlingRule
from throttling.throttle import RULE_NAMES

NAME = "throttling-rules"
NUMBERS = [f"{name}_{field}" for name in RULE_NAMES for field in FIELDS]
_NEEDED = [field for field in FIELDS if field != "bucket"]
_NO_RULES = dict.fromkeys(NUMBERS)


class RulesPlan(flow.ImportPlan):
    """A member's first rule counts as created."""

    def __init__(self, file: flow.SentFile, references: References, now: datetime) -> None:
        super().__init__(file, references, now)
        self.rulebook, self.settings = references[Rulebook], Settings.current()
        self.changes: list[Change] = []

    def find(self, values: Values) -> Values | None:
        member = values.get("member", "")
        rules = self.rulebook.of(member) if member in self.references[Directory].member_is_active else None
        return _NO_RULES | flat(rules) | {"member": member} if rules else None

    def plan(self, row: Row) -> Planned | None:
        member, findings, rules = row.values["member"], Findings(), {}
        if not (is_known := member in self.references[Directory].member_is_active):
            findings.note(UNKNOWN_MEMBER(field="member", member=quoted(member)))
        old = self.rulebook.of(member)
        # -1 stands in for a missing number, because a rule judges no other field by an invalid one.
        values = flat(old) | row.values | dict.fromkeys(row.unread, -1)
        for name in RULE_NAMES:
            own: dict[str, Any] = {field: values.get(f"{name}_{field}") for field in FIELDS}
            blank = [field for field in _NEEDED if own[field] is None]
            is_removed = blank == _NEEDED and row.values.get(f"{name}_bucket") is None
            if is_removed or (blank and not is_known):  # The member that was meant may have the rest of the rule.
                continue
            for field in blank:
                findings.note(INCOMPLETE_RULE(field=f"{name}_{field}", rule=name))
                own[field] = -1
            try:
                rules[name] = checked(name, ThrottlingRule(**own), self.settings, prefix=f"{name}_")
            except Refusal as refusal:
                for fault in (refusal, *refusal.further):
                    if fault.field not in row.values and values.get(fault.field or "", -1) != -1:
                        fault.message += f" The file leaves it at {values[fault.field or '']}."
                findings.note(refusal)
        findings.refuse_any()
        if rules == old:
            return None
        self.changes.append(Change(member, old, rules))
        return Planned(member, _NO_RULES | flat(rules) if old else flat(rules))

    def complete(self) -> None:
        if removed := sum(len(old.keys() - new.keys()) for _, old, new in self.changes):
            self.warnings.append(f"This removes {counted(removed, 'rule')}.")
        if unthrottled := sum(not new for _, _, new in self.changes):
            self.warnings.append(f"{counted(unthrottled, 'member')} will not be throttled at all.")
        if hibernations(self.references[Directory], [member for member, _, new in self.changes if new]):
            self.notes.append("A tighter rule can restrict at once, and some of these members' orders then hibernate.")

    def holds_in(self, turn: Turn) -> bool:
        members, rulebook = turn.reference(Directory).member_is_active, turn.reference(Rulebook)
        return all(member in members and rulebook.of(member) == old for member, old, _ in self.changes)

    def commit(self, turn: Turn, *, confirm: bool) -> None:
        import_rules(turn, actor=self.file.actor, changes=self.changes)


IMPORT = flow.Import(
    NAME,
    [
        Column("member", required=True, stand_in="", names=flow.member_codes),
        *(Column(name, "integer", clears=True) for name in NUMBERS),
    ],
    RulesPlan,
    key="member",
    after=lambda journal: service(Gate).tick(),
)


def flat(rules: Rules) -> dict[str, int | None]:
    """Give the numbers of a member's rules by the file's column."""
    return {f"{name}_{field}": getattr(rule, field) for name, rule in rules.items() for field in FIELDS}


def export(rulebook: Rulebook, members: Iterable[str], file_format: Format) -> bytes:
    return IMPORT.export(({"member": member} | flat(rulebook.of(member)) for member in members), file_format)
