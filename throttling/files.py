"""Members' rules as a spreadsheet with a row for each member, through django-import-export and the one reader."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from types import SimpleNamespace
from typing import Any

from import_export import fields, instance_loaders, resources, widgets
from tablib import Dataset

from base.errors import MISSING_FIELD, Faults, Findings, Refusal
from base.sheets import reader, writer
from base.sheets.refusals import quoted
from base.transfers import Format, Imported, RecordChange
from journal.memory import References
from members.directory import Directory
from messages.refusals import UNKNOWN_MEMBER
from throttling.actions.rules import FIELDS, Change, Rules, checked, differing, fingerprint
from throttling.models import Settings
from throttling.refusals import INCOMPLETE_RULE
from throttling.rulebook import Rulebook
from throttling.shapes import ThrottlingRule
from throttling.throttle import RULE_NAMES

NAME = "throttling-rules"
NUMBERS = [f"{name}_{field}" for name in RULE_NAMES for field in FIELDS]
COLUMNS = [reader.Column("member"), *(reader.Column(name, "integer", required=False) for name in NUMBERS)]
_NEEDED = [field for field in FIELDS if field != "bucket"]


@dataclass(frozen=True)
class Plan:
    """What a file would do. A member's first rule counts as created."""

    changes: list[Change]
    unchanged: int

    @property
    def outcome(self) -> Imported:
        created = sum(not change.old for change in self.changes)
        return Imported(created, len(self.changes) - created, self.unchanged, list(map(_show, self.changes)))

    @property
    def digest(self) -> str:
        return fingerprint(self.changes)


class _Rows(resources.Resource):  # type: ignore[misc]
    """Saving a row only notes the rules that its member is to have, or the row's faults."""

    class Meta:
        skip_diff = True
        use_transactions = False
        import_id_fields = ()
        instance_loader_class = instance_loaders.BaseInstanceLoader

    def __init__(self, references: References, sheet: reader.Sheet) -> None:
        super().__init__()
        self.references, self.sheet, self.settings = references, sheet, Settings.current()
        self.wanted: dict[str, Rules] = {}
        self.faults = [*sheet.faults]
        self.fields["member"] = fields.Field("member", "member")
        self.fields.update({name: fields.Field(name, name, widgets.IntegerWidget()) for name in NUMBERS})

    def get_or_init_instance(self, instance_loader: object, row: object) -> tuple[SimpleNamespace, bool]:
        return SimpleNamespace(), True

    def save_instance(self, instance: SimpleNamespace, is_create: bool, row: object, **kwargs: Any) -> None:
        try:
            self.wanted[instance.member] = self._rules(**vars(instance))
        except Refusal as refusal:
            self.faults += refusal.at(self.sheet.rows[kwargs["row_number"] - 1].line)

    def _rules(self, member: str, **cells: int | None) -> Rules:
        """A column that the file leaves out keeps its stored value."""
        if not member:
            raise MISSING_FIELD(field="member")
        if member not in self.references[Directory].member_is_active:
            raise UNKNOWN_MEMBER(field="member", member=quoted(member))
        values = flat(self.references[Rulebook].of(member)) | cells
        rules, findings = {}, Findings()
        for name in RULE_NAMES:
            own: dict[str, Any] = {field: values.get(f"{name}_{field}") for field in FIELDS}
            blank = [field for field in _NEEDED if own[field] is None]
            if not blank:
                with findings:
                    rules[name] = checked(name, ThrottlingRule(**own), self.settings, prefix=f"{name}_")
            elif blank != _NEEDED or cells.get(f"{name}_bucket") is not None:
                for field in blank:
                    findings.note(INCOMPLETE_RULE(field=f"{name}_{field}", rule=name))
        findings.refuse_any()
        return rules


def flat(rules: Rules) -> dict[str, int | None]:
    """By the file's column."""
    return {f"{name}_{field}": value for name, rule in rules.items() for field, value in asdict(rule).items()}


def _show(change: Change) -> RecordChange:
    """The columns that differ."""
    old, new = flat(change.old), flat(change.new)
    names = [name for name in NUMBERS if old.get(name) != new.get(name)]
    was, will_be = ({name: side.get(name) for name in names} for side in (old, new))
    return RecordChange(change.member, "changed" if old else "created", was if old else None, will_be)


def export(rulebook: Rulebook, members: Iterable[str], file_format: Format) -> bytes:
    """With no members, this is the template."""
    rows: Iterable[list[writer.Cell]] = ([member, *map(flat(rulebook.of(member)).get, NUMBERS)] for member in members)
    return writer.write(file_format, [column.name for column in COLUMNS], rows)


def preview(references: References, content: bytes) -> Plan:
    """Check every row without a turn, and name every fault."""
    sheet = reader.read(content, COLUMNS, key="member")
    dataset = Dataset(*([row.cells[name] for name in sheet.columns] for row in sheet.rows), headers=sheet.columns)
    resource = _Rows(references, sheet)
    resource.import_data(dataset, raise_errors=True)  # The file's faults are noted, so only a bug is raised.
    if resource.faults:
        raise Faults(resource.faults)
    changes = differing(references[Rulebook], resource.wanted)
    return Plan(changes, len(sheet.rows) - len(changes))
