"""Every change to reference data goes through a change set, whether it comes from a page, REST or a file.

A change set checks changes against its own copy of the records and writes nothing until `commit`. So a file's
preview needs no turn, and thousands of rows hold the turn for only a few statements.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Self

from msgspec.structs import asdict, replace

from base.errors import Findings, Reason
from base.records import check_code, check_fields, respelled
from base.text import folded
from base.wire import CODE
from journal.database import keep_alive
from journal.memory import References
from journal.turn import Turn
from markets.listing import Listing
from markets.network.borders import Network
from members.directory import Caller, Directory
from members.identity import codes
from members.roles import Right
from messages import refusals
from reference import store
from reference.kind import R, RecordKind, differences
from reference.m7_codes import M7Codes
from reference.refusals import NEW_IN_OTHER_STATE
from trading.engine.self_trades import Preventions
from trading.queries import count_open, open_order_counts

CHANGES_PER_KEEP_ALIVE = 1_000


@dataclass
class Change(Generic[R]):
    kind: RecordKind[R]
    old: R | None
    new: R
    done: str

    @property
    def values(self) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """Give the old and the new values of the fields that differ."""
        changed = differences(self.old, self.new)
        old, new = ({name: values[side] for name, values in changed.items()} for side in (0, 1))
        return old if self.old else None, new


class ChangeSet:
    def __init__(self, *, actor: Caller, now: datetime, reference: Callable[[Any], Any]) -> None:
        """`reference` looks up a part of the cached reference data by its type, such as `Listing`."""
        self.actor, self.now = actor, now
        self.listing: Listing = reference(Listing)
        self.changes: list[Change[Any]] = []
        self._directory: Directory = reference(Directory)
        self._preventions: Preventions = reference(Preventions)
        self._network: Network = reference(Network)
        self._has_asked_for_orders = False
        self._open_orders: dict[str, list[dict[str, Any]]] = {}
        self._records: dict[RecordKind[Any], dict[Any, Any]] = {}
        self._holders: dict[tuple[RecordKind[Any], str], dict[str, set[Any]]] = {}
        self._m7_codes: dict[RecordKind[Any], M7Codes] = {}

    @classmethod
    def dry_run(cls, references: References, *, actor: Caller, now: datetime) -> Self:
        """Make a change set for a dry run, outside any turn."""
        return cls(actor=actor, now=now, reference=references.__getitem__)

    def all(self, kind: RecordKind[R]) -> dict[Any, R]:
        """Give a kind's records by key, as the changes so far have left them."""
        if kind not in self._records:
            self._records[kind] = {kind.key_of(record): record for record in store.load(kind, store.rows_of(kind))}
        return self._records[kind]

    def get(self, kind: RecordKind[R], key: Any) -> R:
        if not kind.has_code:  # Contracts are too many to hold, and nothing links to them.
            return store.get(kind, key)
        if record := self.all(kind).get(key):
            return record
        raise kind.not_found(key)

    def create(self, kind: RecordKind[R], record: R) -> Change[R]:
        self._require(Right.OPERATE)
        states = dict.fromkeys(("active", *(s.state for s in kind.switches.values() if s.state != kind.final_state)))
        if record.state not in states:
            raise NEW_IN_OTHER_STATE(field="state", kind=kind.label, states=" or ".join(states))
        return self._put(kind, None, record, "created")

    def change(self, kind: RecordKind[R], key: Any, fields: Mapping[str, Any]) -> Change[R]:
        """Set some fields. If `revision` is among them, refuse a record that has changed since that revision."""
        self._require(Right.OPERATE)
        old = self.get(kind, key)
        self._check_revision(kind, old, fields.get("revision"))
        new = _normalized(replace(old, **fields), old)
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

    def switch(self, kind: RecordKind[R], key: Any, action: str, *, revision: int | None = None) -> Change[R]:
        """Change a record's state by one of its kind's actions, such as "suspend", "activate" or "delete"."""
        switch = kind.switches[action]
        self._require(switch.right)
        old = self.get(kind, key)
        if old.state == kind.final_state:
            raise kind.ended(record=kind.title(old))
        if old.state == switch.state and not kind.may_repeat(self.actor, old, action):
            raise kind.refusal_to_repeat(self.actor, old, action)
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
        """Say whether a dry run's checks would come out the same in this turn, so that it can be committed as it is."""
        is_same = turn.reference(Directory) is self._directory and turn.reference(Listing) is self.listing
        is_same = is_same and turn.reference(Network) is self._network
        if any(Preventions in change.kind.reloads for change in self.changes):  # A trader's switch revises its member.
            is_same = is_same and turn.reference(Preventions) is self._preventions
        return is_same and not self._has_asked_for_orders

    def commit(self, turn: Turn, *, confirm: bool = False) -> None:
        by_kind: dict[RecordKind[Any], dict[Any, tuple[Any, Any]]] = defaultdict(dict)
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
            if change.old and change.done == "changed":
                kind.announce_change(turn, self.actor, change.old, change.new)
            if change.old and change.old.state != change.new.state:
                kind.announce_switch(turn, self.actor, change.new)
        for kind, net in by_kind.items():
            kind.settle(turn, list(net.values()), confirm=confirm)

    def _count_open(self, of: Mapping[str, Any]) -> int:
        """Count open orders. Each member's are read once, so a file of thousands of users needs no query for each."""
        member = of.get("member")
        if member is None:
            return count_open(**of)
        if member not in self._open_orders:
            self._open_orders[member] = open_order_counts(member)
        return sum(row["count"] for row in self._open_orders[member] if of.items() <= row.items())

    def _require(self, right: Right) -> None:
        self.actor = self._directory.require(self.actor, right)

    def _put(self, kind: RecordKind[R], old: R | None, new: R, done: str) -> Change[R]:
        new, findings = _normalized(new, old), Findings()
        self._check_links(kind, old, new, findings)
        if not findings:  # A kind's rules look its links up.
            with findings:
                new = kind.check(self, old, new)
        kind.check_texts(new, findings)
        with findings:
            codes.check(new, old)
        if kind.has_code:
            with findings:
                check_code(kind.key_of(new), field=kind.key)
            self._check_unique(kind, old, new, findings)
        if kind.is_known_to_m7:
            new = self._m7_codes_of(kind).settled(old, new, findings)
        with findings:
            unchecked = ["state", *kind.links, *kind.amounts, *kind.derived, *kind.row_defaults()]
            check_fields(store.to_row(kind, replace(new, revision=1)), exclude=unchecked)
        findings.refuse_any()
        if old and not differences(old, new):
            return Change(kind, old, old, "")
        self.changes.append(Change(kind, old, replace(new, revision=old.revision + 1 if old else 1), done))
        if kind.has_code:
            self._remember(kind, old, self.changes[-1].new)
        if len(self.changes) % CHANGES_PER_KEEP_ALIVE == 0:
            keep_alive()
        return self.changes[-1]

    def _check_unique(self, kind: RecordKind[R], old: R | None, new: R, findings: Findings) -> None:
        """Only a value that changes is checked, so two records that an earlier version let in stay editable."""
        for name in (kind.key, *kind.unique):
            if old and getattr(old, name) == getattr(new, name):
                continue
            holders = self._holders_of(kind, name).get(_unique_value(kind, new, name), set())
            if others := holders - {old and kind.key_of(old)}:
                holder = self.all(kind)[min(others)]
                gone = ", which is deleted," if holder.state == kind.final_state else ""
                findings.note(kind.refusal_as_taken(holder)(field=name, record=kind.title(holder) + gone))

    def _remember(self, kind: RecordKind[R], old: R | None, new: R) -> None:
        for name in (kind.key, *kind.unique):
            holders = self._holders_of(kind, name)
            if old:
                holders[_unique_value(kind, old, name)].discard(kind.key_of(old))
            if value := _unique_value(kind, new, name):
                holders[value].add(kind.key_of(new))
        if kind.is_known_to_m7:
            self._m7_codes_of(kind).remember(old, new)
        self.all(kind)[kind.key_of(new)] = new

    def _m7_codes_of(self, kind: RecordKind[R]) -> M7Codes:
        if kind not in self._m7_codes:
            self._m7_codes[kind] = M7Codes(kind, self.all(kind))
        return self._m7_codes[kind]

    def _holders_of(self, kind: RecordKind[R], name: str) -> dict[str, set[Any]]:
        if (kind, name) not in self._holders:
            holders = self._holders[kind, name] = defaultdict(set)
            for key, record in self.all(kind).items():
                if value := _unique_value(kind, record, name):
                    holders[value].add(key)
        return self._holders[kind, name]

    def _check_links(self, kind: RecordKind[R], old: R | None, new: R, findings: Findings) -> None:
        for name, link in kind.links.items():
            for key in sorted(_linked_keys(new, name) - (_linked_keys(old, name) if old else set())):
                target = self.all(link.to).get(key)
                if target is None and link.malformed and not CODE.fullmatch(key):
                    findings.note(link.malformed(field=name))
                elif target is None:
                    alike = self._holders_of(link.to, link.to.key).get(folded(key))
                    shown = f"{key[:40]}, only {min(alike)}" if alike else key
                    findings.note(link.to.not_found(shown, field=name, reason=link.unknown))
                elif target.state == link.to.final_state:
                    findings.note(link.to.ended(field=name, record=link.to.title(target)))

    def _check_unused(self, kind: RecordKind[R], record: R) -> None:
        for other, name, in_use in kind.referrers:
            for referrer in self.all(other).values():
                if referrer.state != other.final_state and kind.key_of(record) in _linked_keys(referrer, name):
                    raise in_use(record=kind.title(record), user=f"{other.label} {other.key_of(referrer)}")

    @staticmethod
    def _check_revision(kind: RecordKind[R], record: R, sent: int | None) -> None:
        if sent not in (None, record.revision):
            title = f"{kind.label} {kind.key_of(record)}"
            raise refusals.STALE_RECORD(field="revision", record=title)


@contextmanager
def editing(turn: Turn, *, actor: Caller, confirm: bool = False) -> Iterator[ChangeSet]:
    change_set = ChangeSet(actor=actor, now=turn.now, reference=turn.reference)
    yield change_set
    change_set.commit(turn, confirm=confirm)


def _normalized(record: R, old: R | None) -> R:
    """Give each value one spelling, so that a record equals itself after a trip through a file."""
    fields = asdict(record).items()
    texts = {name: respelled(value, getattr(old, name, None)) for name, value in fields if isinstance(value, str)}
    lists = {name: tuple(sorted(set(value))) for name, value in fields if isinstance(value, tuple | list)}
    return replace(record, **(texts | codes.spellings(record, old)), **lists)


def _unique_value(kind: RecordKind[R], record: R, name: str) -> str:
    """Give the unique value that a record holds. A deleted one frees its name and its address, but never its key."""
    is_freed = record.state == kind.final_state and name != kind.key
    return "" if is_freed else kind.compared(name, getattr(record, name) or "")


def _linked_keys(record: object, name: str) -> set[str]:
    value = getattr(record, name)
    return set(value) if isinstance(value, tuple) else {value} - {None}
