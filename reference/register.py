"""Every change to reference data, from a page, REST or a file.

A register checks changes against its own copy of the records and writes nothing until `commit`. So a file's
preview needs no turn, and thousands of rows hold the turn for a few statements.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Self

from msgspec.structs import asdict, replace

from base.errors import INVALID_FIELD, Findings, Reason
from base.records import check_code, check_fields
from journal.database import keep_alive
from journal.memory import References
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from members.roles import Right
from messages import refusals
from reference import store
from reference.kind import Kind, R, differences
from trading.prevention import Preventions
from trading.queries import count_open, open_order_counts

CHANGES_PER_SIGN_OF_LIFE = 1_000


@dataclass
class Change(Generic[R]):
    kind: Kind[R]
    old: R | None
    new: R
    done: str

    @property
    def values(self) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """The old and the new values of the fields that differ."""
        changed = differences(self.old, self.new)
        old, new = ({name: values[side] for name, values in changed.items()} for side in (0, 1))
        return old if self.old else None, new


class Register:
    def __init__(self, *, actor: Caller, now: datetime, reference: Callable[[Any], Any]) -> None:
        """`reference` gives a kind of reference data."""
        self.actor, self.now = actor, now
        self.listing: Listing = reference(Listing)
        self.changes: list[Change[Any]] = []
        self._directory: Directory = reference(Directory)
        self._preventions: Preventions = reference(Preventions)
        self._has_asked_for_orders = False
        self._open_orders: dict[str, list[dict[str, Any]]] = {}
        self._records: dict[Kind[Any], dict[Any, Any]] = {}
        self._holders: dict[tuple[Kind[Any], str], dict[str, Any]] = {}

    @classmethod
    def rehearsal(cls, references: References, *, actor: Caller, now: datetime) -> Self:
        return cls(actor=actor, now=now, reference=references.__getitem__)

    def all(self, kind: Kind[R]) -> dict[Any, R]:
        """A kind's records by key, with the changes so far."""
        if kind not in self._records:
            self._records[kind] = {kind.key_of(record): record for record in store.load(kind, store.rows_of(kind))}
        return self._records[kind]

    def get(self, kind: Kind[R], key: Any) -> R:
        if not kind.has_code:  # Contracts are too many to hold, and nothing links to them.
            return store.get(kind, key)
        if record := self.all(kind).get(key):
            return record
        raise kind.not_found(key)

    def create(self, kind: Kind[R], record: R) -> Change[R]:
        self._require(Right.OPERATE)
        states = dict.fromkeys(("active", *(s.state for s in kind.switches.values() if s.state != kind.final_state)))
        if record.state not in states:
            raise INVALID_FIELD(field="state", cause=f"of a new {kind.label} must be {' or '.join(states)}")
        return self._put(kind, None, record, "created")

    def change(self, kind: Kind[R], key: Any, fields: Mapping[str, Any]) -> Change[R]:
        """Set some fields. With `revision` among them, only if nobody has changed the record since."""
        self._require(Right.OPERATE)
        old = self.get(kind, key)
        self._check_revision(kind, old, fields.get("revision"))
        new = _tidy(replace(old, **fields))
        changed = differences(old, new)
        if not changed:
            return Change(kind, old, old, "")
        if old.state == kind.final_state:
            raise kind.ended(record=kind.title(old))
        for name in changed:
            if name == "state":
                raise refusals.FIXED_FIELD(field=name, cause=f" like this; use {' or '.join(kind.switches)}")
            if name in kind.fixed or name in kind.derived:
                raise kind.fixed.get(name, refusals.FIXED_FIELD)(field=name, cause="")
        return self._put(kind, old, new, "changed")

    def switch(self, kind: Kind[R], key: Any, action: str, *, revision: int | None = None) -> Change[R]:
        """Suspend, activate, delete and the like."""
        switch = kind.switches[action]
        self._require(switch.right)
        old = self.get(kind, key)
        if old.state == kind.final_state:
            raise kind.ended(record=kind.title(old))
        if old.state == switch.state and not kind.may_repeat(self.actor, old, action):
            raise switch.already(record=kind.title(old), state=old.state)
        self._check_revision(kind, old, revision)
        if switch.state == kind.final_state:
            self._check_unused(kind, old)
        return self._put(kind, old, replace(old, state=switch.state), switch.done)

    def forbid_orders(
        self, reason: Reason, title: str, *, field: str | None = None, where: str = "", **of: object
    ) -> None:
        """Refuse a change that would leave open orders without what they were entered under."""
        self._has_asked_for_orders = True
        if count := self._count_open(of):
            orders, them = ("1 open order", "it") if count == 1 else (f"{count:,} open orders", "them")
            raise reason(field=field, record=title, orders=orders, where=where, them=them)

    def holds_in(self, turn: Turn) -> bool:
        """Whether a rehearsal's checks would come out the same in this turn, so that it can be committed as it is."""
        is_same = turn.reference(Directory) is self._directory and turn.reference(Listing) is self.listing
        if any(Preventions in change.kind.reloads for change in self.changes):  # A trader's switch revises its member.
            is_same = is_same and turn.reference(Preventions) is self._preventions
        return is_same and not self._has_asked_for_orders

    def commit(self, turn: Turn, *, confirm: bool = False) -> None:
        by_kind: dict[Kind[Any], dict[Any, tuple[Any, Any]]] = defaultdict(dict)
        for change in self.changes:
            net, key = by_kind[change.kind], change.kind.key_of(change.new)
            net[key] = net[key][0] if key in net else change.old, change.new
        for kind, net in by_kind.items():
            keys = store.write_rows(kind, [new for _, new in net.values()])
            if not kind.has_code:
                (change,) = (change for change in self.changes if change.kind is kind)
                change.new = replace(change.new, **{kind.key: keys[0]})
        for kind, net in by_kind.items():
            store.write_lists(kind, list(net.values()))
            for part in kind.reloads:
                turn.reference_changed(part)
        for change in self.changes:
            kind, (old, new) = change.kind, change.values
            subject = kind.key_of(change.new)
            turn.audit(f"{kind.name}.{change.done}", actor=self.actor.code, subject=subject, old=old, new=new)
            kind.after(turn, change.old, change.new)
        for kind, net in by_kind.items():
            kind.settle(turn, list(net.values()), confirm=confirm)

    def _count_open(self, of: Mapping[str, Any]) -> int:
        """A member's are read once, so that a file of thousands of users costs no query for each."""
        member = of.get("member")
        if member is None:
            return count_open(**of)
        if member not in self._open_orders:
            self._open_orders[member] = open_order_counts(member)
        return sum(row["count"] for row in self._open_orders[member] if of.items() <= row.items())

    def _require(self, right: Right) -> None:
        self.actor = self._directory.require(self.actor, right)

    def _put(self, kind: Kind[R], old: R | None, new: R, done: str) -> Change[R]:
        new, findings = _tidy(new), Findings()
        self._check_links(kind, old, new, findings)
        if not findings:  # A kind's rules look its links up.
            with findings:
                new = kind.check(self, old, new)
        if kind.has_code:
            with findings:
                check_code(kind.key_of(new), field=kind.key)
            self._check_unique(kind, old, new, findings)
        with findings:
            unchecked = ["state", *kind.links, *kind.amounts, *kind.derived, *kind.row_defaults()]
            check_fields(store.to_row(kind, replace(new, revision=1)), exclude=unchecked)
        findings.refuse_any()
        if old and not differences(old, new):
            return Change(kind, old, old, "")
        self.changes.append(Change(kind, old, replace(new, revision=old.revision + 1 if old else 1), done))
        if kind.has_code:
            self._keep(kind, old, self.changes[-1].new)
        if len(self.changes) % CHANGES_PER_SIGN_OF_LIFE == 0:
            keep_alive()
        return self.changes[-1]

    def _check_unique(self, kind: Kind[R], old: R | None, new: R, findings: Findings) -> None:
        for name in (kind.key, *kind.unique):
            key = self._holders_of(kind, name).get(_held(kind, new, name))
            if key is not None and (old is None or key != kind.key_of(new)):
                holder = self.all(kind)[key]
                gone = ", which is deleted," if holder.state == kind.final_state else ""
                findings.note(kind.taken(field=name, record=kind.title(holder) + gone))

    def _keep(self, kind: Kind[R], old: R | None, new: R) -> None:
        for name in (kind.key, *kind.unique):
            holder_of = self._holders_of(kind, name)
            if old:
                holder_of.pop(_held(kind, old, name), None)
            if value := _held(kind, new, name):
                holder_of[value] = kind.key_of(new)
        self.all(kind)[kind.key_of(new)] = new

    def _holders_of(self, kind: Kind[R], name: str) -> dict[str, Any]:
        if (kind, name) not in self._holders:
            held = ((_held(kind, record, name), key) for key, record in self.all(kind).items())
            self._holders[kind, name] = {value: key for value, key in held if value}
        return self._holders[kind, name]

    def _check_links(self, kind: Kind[R], old: R | None, new: R, findings: Findings) -> None:
        for name, link in kind.links.items():
            for key in sorted(_named(new, name) - (_named(old, name) if old else set())):
                target = self.all(link.to).get(key)
                if target is None:
                    alike = self._holders_of(link.to, link.to.key).get(key.casefold())
                    findings.note(link.to.not_found(f"{key[:40]}, only {alike}" if alike else key, field=name))
                elif target.state == link.to.final_state:
                    findings.note(link.to.ended(field=name, record=link.to.title(target)))

    def _check_unused(self, kind: Kind[R], record: R) -> None:
        for other, name, in_use in kind.referrers:
            for user in self.all(other).values():
                if user.state != other.final_state and kind.key_of(record) in _named(user, name):
                    raise in_use(record=kind.title(record), user=f"{other.label} {other.key_of(user)}")

    @staticmethod
    def _check_revision(kind: Kind[R], record: R, sent: int | None) -> None:
        if sent not in (None, record.revision):
            title = f"{kind.label} {kind.key_of(record)}"
            raise refusals.STALE_RECORD(field="revision", record=title)


@contextmanager
def editing(turn: Turn, *, actor: Caller, confirm: bool = False) -> Iterator[Register]:
    register = Register(actor=actor, now=turn.now, reference=turn.reference)
    yield register
    register.commit(turn, confirm=confirm)


def _tidy(record: R) -> R:
    """One spelling for each value, so that a record equals itself after a trip through a file."""
    fields = asdict(record).items()
    texts = {name: value.strip() for name, value in fields if isinstance(value, str)}
    lists = {name: tuple(sorted(set(value))) for name, value in fields if isinstance(value, tuple | list)}
    return replace(record, **texts, **lists)


def _held(kind: Kind[R], record: R, name: str) -> str:
    """A deleted record frees its name and its address, but never its key. Letter case tells nothing apart."""
    is_freed = record.state == kind.final_state and name != kind.key
    return "" if is_freed else (getattr(record, name) or "").casefold()


def _named(record: object, name: str) -> set[str]:
    value = getattr(record, name)
    return set(value) if isinstance(value, tuple) else {value} - {None}
