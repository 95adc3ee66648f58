"""Each kind of reference data is declared as a `RecordKind`. A kind's rules are hooks that a `ChangeSet` calls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import msgspec
from django.db import models

from base.errors import INVALID_FIELD, Findings, Reason, Refusal
from base.text import folded
from base.units import ONE
from base.wire import CODE, Amount, Input
from journal.memory import Reference
from journal.turn import Turn
from markets.listing import Listing
from markets.m7_codes import Form
from members.directory import Caller
from members.models import State
from members.roles import Right
from messages.refusals import ALREADY_IN_STATE, FIXED_FIELD, TOO_MANY
from reference import refusals
from reference.records import Record

R = TypeVar("R", bound=Record)

MAX_AMOUNT = 1_000_000
"""No price, positive or negative, and no quantity may be larger than this."""


@dataclass(frozen=True)
class Switch:
    """A switch changes a record's state. `done` is the last part of the action's name in the audit trail."""

    state: str
    done: str
    already: Reason = ALREADY_IN_STATE
    right: Right = Right.OPERATE


SUSPEND = Switch(State.SUSPENDED, "suspended")
ACTIVATE = Switch(State.ACTIVE, "activated")
DELETE = Switch(State.DELETED, "deleted")


@dataclass(frozen=True)
class Link:
    """A link is a field that names records of another kind. `in_use` is the refusal to delete a record so named."""

    to: "RecordKind[Any]"
    in_use: Reason | None
    unknown: Reason | None = None
    """This refuses a name that no record has, in place of the other kind's own refusal."""
    malformed: Reason | None = None
    """This refuses a name that no record could have, such as an empty one."""


@dataclass(frozen=True)
class Text:
    """These are DFS200's own refusals for a text field. A fault that has none gets the general refusal."""

    empty: Reason | None = None
    too_long: Reason | None = None
    not_a_code: Reason | None = None


class Changes(Protocol):
    """A kind's rules may use this part of a `ChangeSet`. None of it changes a record."""

    actor: Caller
    now: datetime
    listing: Listing

    def all(self, kind: "RecordKind[R]") -> dict[Any, R]: ...

    def get(self, kind: "RecordKind[R]", key: Any) -> R: ...

    def forbid_orders(
        self, reason: Reason, title: str, *, field: str | None = None, where: str = "", **of: object
    ) -> None: ...


class RecordKind(Generic[R]):
    name: ClassVar[str]
    """The kind's name is the first part of its actions' names in the audit trail."""
    route: ClassVar[str]
    model: ClassVar[type[models.Model]]
    shape: type[R]
    key: ClassVar[str] = "code"
    read_right: ClassVar[Right] = Right.SUPERVISE
    reloads: ClassVar[tuple[type[Reference], ...]]

    links: ClassVar[Mapping[str, Link]] = {}
    amounts: ClassVar[Mapping[str, Callable[[int], str]]] = {}
    """These fields are stored in millionths. Each has the function that writes it as text."""
    texts: ClassVar[Mapping[str, Text]] = {}
    unique: ClassVar[tuple[str, ...]] = ()
    searched: ClassVar[tuple[str, ...]] = ("name",)
    """A search of the API looks in these columns, and in the key."""
    fixed: ClassVar[Mapping[str, Reason]] = {"code": FIXED_FIELD}
    derived: ClassVar[tuple[str, ...]] = ()
    """Only the exchange sets these fields."""
    m7_form: ClassVar[Form | None] = None
    """A kind with this has the fields `m7_code` and `m7_code_in_effect`."""
    switches: ClassVar[Mapping[str, Switch]] = {"delete": DELETE}
    final_state: ClassVar[str] = State.DELETED

    unknown: ClassVar[Reason]
    taken: ClassVar[Reason]
    ended: ClassVar[Reason] = refusals.RECORD_DELETED

    def __init__(self) -> None:
        self.label = self.name.replace("_", " ")
        self.one = f"{'an' if self.label[0] in 'aeio' else 'a'} {self.label}"
        self.referrers: list[tuple[RecordKind[Any], str, Reason]] = []
        for field, link in self.links.items():
            if link.in_use:
                link.to.referrers.append((self, field, link.in_use))

    def check(self, changes: Changes, old: R | None, new: R) -> R:
        """Refuse a change, or give the record as it is to be stored. This hook must write nothing."""
        return new

    def may_repeat(self, actor: Caller, record: R, action: str) -> bool:
        """Say whether a switch changes something even though the record is in that state already."""
        return False

    def refusal_to_repeat(self, actor: Caller, record: R, action: str) -> Refusal:
        """Give the refusal of a switch whose record is in that state already."""
        return self.switches[action].already(record=self.title(record), state=record.state)

    def refusal_as_taken(self, holder: R) -> Reason:
        """Give the reason that refuses a unique value, which `holder` has."""
        return self.taken

    def announce_change(self, turn: Turn, actor: Caller, old: R, new: R) -> None:
        """Tell those concerned that a record's fields have been edited."""

    def announce_switch(self, turn: Turn, actor: Caller, record: R) -> None:
        """Tell those concerned that a switch has put a record into its present state."""

    def after(self, turn: Turn, old: R | None, new: R) -> None:
        """Do what follows from a change that is now in the tables."""

    def settle(self, turn: Turn, changes: Sequence[tuple[R | None, R]], *, confirm: bool) -> None:
        """Do what follows from all of a commit's changes together. `confirm` allows that to breach a member."""

    def orders(self, record: R) -> dict[str, Any]:
        """Give the filter that selects a record's orders."""
        raise NotImplementedError

    def compared(self, field: str, value: str) -> str:
        """Give the form in which two values of a unique field are compared."""
        return folded(value)

    def row_defaults(self) -> dict[str, object]:
        """Give the values of a new row's columns that the record has no field for."""
        return {}

    def check_room(self, changes: Changes, limit: int) -> None:
        """Refuse a new record if the kind has this many that are not deleted."""
        known = changes.all(self).values()
        if len(known) >= limit and sum(record.state != self.final_state for record in known) >= limit:
            raise TOO_MANY(limit=limit, records=f"{self.label}s")

    def check_texts(self, record: R, findings: Findings) -> None:
        for name, refusing in self.texts.items():
            text, limit = getattr(record, name), getattr(self.model._meta.get_field(name), "max_length", 0)
            reason = refusing.empty if not text else refusing.too_long if len(text) > limit else None
            if refusing.not_a_code and not CODE.fullmatch(text):
                reason = reason or refusing.not_a_code
            if reason:
                findings.note(reason(field=name, limit=limit))

    def checked_amounts(self, record: R) -> R:
        """Check the size of each amount, and give the record with its amounts written as they are shown."""
        findings, written = Findings(), {}
        for name, text_of in self.amounts.items():
            if (sent := getattr(record, name)) is None:
                continue
            if sent.millionths is None or abs(sent.millionths) > MAX_AMOUNT * ONE:
                cause = f"must be within ±{MAX_AMOUNT:,}, with at most six decimals"
                findings.note(INVALID_FIELD(field=name, cause=cause))
            else:
                written[name] = Amount(text_of(sent.millionths))
        findings.refuse_any()
        return msgspec.structs.replace(record, **written)

    def key_of(self, record: R) -> Any:
        return getattr(record, self.key)

    def title(self, record: R) -> str:
        return f"{self.label.capitalize()} {self.key_of(record)}"

    def not_found(self, key: object, *, field: str | None = None, reason: Reason | None = None) -> Refusal:
        slots = dict.fromkeys(("key", "member", "user", "group", "area", "product", "contract"), str(key)[:80])
        return (reason or self.unknown)(field=field, **slots)

    @property
    def has_code(self) -> bool:
        """Say whether people choose a record's key. Only then can a file's rows name records of this kind."""
        return self.key not in self.derived

    @cached_property
    def is_known_to_m7(self) -> bool:
        return "m7_code" in self.fields or "m7_id" in self.fields

    @property
    def states(self) -> list[str]:
        choices = self.model._meta.get_field("state").flatchoices  # type: ignore[union-attr]
        return [str(state) for state, _ in choices]

    @cached_property
    def fields(self) -> tuple[str, ...]:
        return self.shape.__struct_fields__

    @cached_property
    def change_shape(self) -> type[Input]:
        """Give the type of a change's body. It has the record's fields, each of which may be left out."""
        fields = [(field.name, field.type, msgspec.UNSET) for field in msgspec.structs.fields(self.shape)]
        shape: Any = msgspec.defstruct(f"{self.shape.__name__}Change", fields, bases=(Input,), frozen=True)
        return shape  # type: ignore[no-any-return]


def fields_of(change: Input) -> dict[str, Any]:
    """Give the fields of a change that were not left out."""
    return {name: value for name, value in msgspec.structs.asdict(change).items() if value is not msgspec.UNSET}


def differences(old: Record | None, new: Record) -> dict[str, tuple[Any, Any]]:
    """Give the old and the new value of each field that differs. For a new record, give each field that has a value."""
    pairs = {name: (old and getattr(old, name), value) for name, value in msgspec.structs.asdict(new).items()}
    return {
        name: (was, now)
        for name, (was, now) in pairs.items()
        if name != "revision" and was != now and (old or now != ())
    }
