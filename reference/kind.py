"""What every kind of reference data declares. Its rules are hooks that `register.py` calls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import msgspec
from django.db import models

from base.errors import INVALID_FIELD, Findings, Reason, Refusal
from base.units import ONE
from base.wire import Amount, Input
from journal.memory import Reference
from journal.turn import Turn
from members.directory import Caller
from members.models import State
from members.roles import Right
from messages import refusals
from reference.records import Record

if TYPE_CHECKING:
    from reference.register import Register

R = TypeVar("R", bound=Record)

MAX_AMOUNT = 1_000_000
"""Of a price, in either direction, and of a quantity."""


@dataclass(frozen=True)
class Switch:
    """A change of state. `done` ends its action's name in the audit trail."""

    state: str
    done: str
    already: Reason = refusals.ALREADY_IN_STATE
    right: Right = Right.OPERATE


SUSPEND = Switch(State.SUSPENDED, "suspended")
ACTIVATE = Switch(State.ACTIVE, "activated")
DELETE = Switch(State.DELETED, "deleted")


@dataclass(frozen=True)
class Link:
    """A field that names records of another kind. `in_use` refuses to delete those while it does."""

    to: "Kind[Any]"
    in_use: Reason | None


class Kind(Generic[R]):
    name: ClassVar[str]
    """Starts its actions' names in the audit trail."""
    route: ClassVar[str]
    model: ClassVar[type[models.Model]]
    shape: type[R]
    key: ClassVar[str] = "code"
    read_right: ClassVar[Right] = Right.SUPERVISE
    reloads: ClassVar[tuple[type[Reference], ...]]

    links: ClassVar[Mapping[str, Link]] = {}
    amounts: ClassVar[Mapping[str, Callable[[int], str]]] = {}
    """The fields that are stored in millionths, and how each is written."""
    unique: ClassVar[tuple[str, ...]] = ()
    fixed: ClassVar[Mapping[str, Reason]] = {"code": refusals.FIXED_FIELD}
    derived: ClassVar[tuple[str, ...]] = ()
    """The fields that only the exchange sets."""
    switches: ClassVar[Mapping[str, Switch]] = {"delete": DELETE}
    final_state: ClassVar[str] = State.DELETED

    unknown: ClassVar[Reason]
    taken: ClassVar[Reason]
    ended: ClassVar[Reason] = refusals.RECORD_DELETED

    def __init__(self) -> None:
        self.label = self.name.replace("_", " ")
        self.referrers: list[tuple[Kind[Any], str, Reason]] = []
        for field, link in self.links.items():
            if link.in_use:
                link.to.referrers.append((self, field, link.in_use))

    def check(self, register: "Register", old: R | None, new: R) -> R:
        """Refuse a change or give the record as it is to be stored. Writes nothing."""
        return new

    def may_repeat(self, actor: Caller, record: R, action: str) -> bool:
        """Whether a switch to the state that a record has already still changes something."""
        return False

    def after(self, turn: Turn, old: R | None, new: R) -> None:
        """Do what follows from a change that is now in the tables."""

    def settle(self, turn: Turn, changes: Sequence[tuple[R | None, R]], *, confirm: bool) -> None:
        """Do what follows from all of a commit's changes together. `confirm` allows that to breach a member."""

    def orders(self, record: R) -> dict[str, Any]:
        """The filter for a record's orders."""
        raise NotImplementedError

    def row_defaults(self) -> dict[str, object]:
        """A new row's columns that the record has no field for."""
        return {}

    def checked_amounts(self, record: R) -> R:
        """The record with its amounts written as they are shown."""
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

    def not_found(self, key: object, *, field: str | None = None) -> Refusal:
        shown = str(key)[:80]
        return self.unknown(
            field=field, **dict.fromkeys(("member", "user", "group", "area", "product", "contract"), shown)
        )

    @property
    def has_code(self) -> bool:
        """Whether people choose its key. Only then can a file's rows name these."""
        return self.key not in self.derived

    @property
    def states(self) -> list[str]:
        choices = self.model._meta.get_field("state").flatchoices  # type: ignore[union-attr]
        return [str(state) for state, _ in choices]

    @cached_property
    def fields(self) -> tuple[str, ...]:
        return self.shape.__struct_fields__

    @cached_property
    def change_shape(self) -> type[Input]:
        """The body of a change: the same fields, each of which may be left out."""
        fields = [(field.name, field.type, msgspec.UNSET) for field in msgspec.structs.fields(self.shape)]
        shape: Any = msgspec.defstruct(f"{self.shape.__name__}Change", fields, bases=(Input,), frozen=True)
        return shape  # type: ignore[no-any-return]


def fields_of(change: Input) -> dict[str, Any]:
    """The fields of a change that were not left out."""
    return {name: value for name, value in msgspec.structs.asdict(change).items() if value is not msgspec.UNSET}


def differences(old: Record | None, new: Record) -> dict[str, tuple[Any, Any]]:
    """The old and the new value of each field that differs; for a new record, of each that has a value."""
    pairs = {name: (old and getattr(old, name), value) for name, value in msgspec.structs.asdict(new).items()}
    return {
        name: (was, now)
        for name, (was, now) in pairs.items()
        if name != "revision" and was != now and (old or now != ())
    }
