"""These rules say when a clearing house or a clearing account may be made or changed, and what a deactivation does."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from msgspec import Meta

from journal.memory import Reference
from journal.turn import Turn
from markets import models
from markets.listing import ListedAccount, Listing
from markets.m7_names import Names
from members.roles import Right
from messages.refusals import FIXED_FIELD
from reference.kind import ACTIVATE, DELETE, Changes, Link, R, RecordKind, Switch, Text
from reference.kinds import clearing_refusals as refusals
from reference.kinds.areas import DELIVERY_AREAS
from reference.kinds.members import GROUPS
from reference.records import Codes, IdInEffect, M7Id, Record
from trading.orders import clearing_accounts

State = models.ClearingRecord.State

MAX_ACCOUNTS = 2_000
"""Every process reloads the accounts with the listing, and a new default is compared with each of them."""


class ClearingHouse(Record, frozen=True):
    code: str
    name: str


class ClearingAccount(Record, frozen=True):
    code: str
    name: str
    clearing_house: str
    balancing_groups: Codes = ()
    areas: Codes = ()
    is_default: Annotated[bool, Meta(description="Its groups' orders in its areas get it if they name none.")] = False
    m7_id: M7Id = None
    m7_id_in_effect: IdInEffect = None


class ClearingKind(RecordKind[R]):
    """Houses and accounts share these rules. Deactivating either deletes its orders."""

    read_right = Right.READ_MEMBERS
    reloads: ClassVar[tuple[type[Reference], ...]] = (Listing,)
    unique = ("name",)
    switches = {"deactivate": Switch(State.INACTIVE, "deactivated"), "activate": ACTIVATE, "delete": DELETE}

    def settle(self, turn: Turn, changes: Sequence[tuple[R | None, R]], *, confirm: bool) -> None:
        if stopped := {self.key_of(new) for old, new in changes if old and old.state != new.state == State.INACTIVE}:
            accounts = turn.reference(Listing).clearing_accounts.values()
            clearing_accounts.delete_orders(turn, [account for account in accounts if self.key_in(account) in stopped])

    def key_in(self, account: ListedAccount) -> str:
        """Give the key of this kind's record that an account depends on."""
        raise NotImplementedError


class ClearingHouses(ClearingKind[ClearingHouse]):
    name = "clearing_house"
    route = "clearing-houses"
    model = models.ClearingHouse
    shape = ClearingHouse
    texts = {
        "code": Text(refusals.HOUSE_WITHOUT_CODE, refusals.HOUSE_CODE_TOO_LONG),
        "name": Text(refusals.HOUSE_WITHOUT_NAME, refusals.HOUSE_NAME_TOO_LONG),
    }
    unknown = refusals.UNKNOWN_HOUSE
    taken = refusals.HOUSE_EXISTS

    def orders(self, record: ClearingHouse) -> dict[str, Any]:
        return {"clearing_account__clearing_house": record.code}

    def key_in(self, account: ListedAccount) -> str:
        return account.house


CLEARING_HOUSES = ClearingHouses()


class ClearingAccounts(ClearingKind[ClearingAccount]):
    name = "clearing_account"
    route = "clearing-accounts"
    model = models.ClearingAccount
    shape = ClearingAccount
    reloads = (Listing, Names)
    derived = ("m7_id_in_effect",)
    links = {
        "clearing_house": Link(CLEARING_HOUSES, refusals.IN_USE_BY_ACCOUNT),
        "balancing_groups": Link(GROUPS, refusals.IN_USE_BY_ACCOUNT),
        "areas": Link(DELIVERY_AREAS, refusals.IN_USE_BY_ACCOUNT),
    }
    fixed = dict.fromkeys(("code", "clearing_house"), FIXED_FIELD)  # A trade names only the account.
    texts = {"name": Text(refusals.ACCOUNT_WITHOUT_NAME, refusals.ACCOUNT_NAME_TOO_LONG)}
    unknown = refusals.UNKNOWN_ACCOUNT
    taken = refusals.ACCOUNT_EXISTS

    def orders(self, record: ClearingAccount) -> dict[str, Any]:
        return {"clearing_account": record.code}

    def key_in(self, account: ListedAccount) -> str:
        return account.code

    def check(self, changes: Changes, old: ClearingAccount | None, new: ClearingAccount) -> ClearingAccount:
        becomes_active = new.state == State.ACTIVE and (old is None or old.state != State.ACTIVE)
        if becomes_active and changes.get(CLEARING_HOUSES, new.clearing_house).state != State.ACTIVE:
            raise refusals.ACCOUNT_OF_INACTIVE_HOUSE(field=None if old else "clearing_house", house=new.clearing_house)
        if old:
            self._check_orders(changes, old, new)
        else:
            self.check_room(changes, MAX_ACCOUNTS)
        if new.is_default and new.state != State.DELETED:
            self._check_only_default(changes, new)
        return new

    def _check_orders(self, changes: Changes, old: ClearingAccount, new: ClearingAccount) -> None:
        reason, title, own = refusals.ACCOUNT_HAS_ORDERS, self.title(new), self.orders(new)
        if new.state == State.DELETED:
            changes.forbid_orders(reason, title, **own)
        for field, column, word in (("balancing_groups", "group", "of"), ("areas", "area", "in")):
            if removed := sorted(set(getattr(old, field)) - set(getattr(new, field))):
                where = f" {word} {removed[0]}" if len(removed) == 1 else f" {word} those that this would take away"
                changes.forbid_orders(reason, title, field=field, where=where, **own, **{f"{column}__in": removed})

    def _check_only_default(self, changes: Changes, new: ClearingAccount) -> None:
        groups = set(new.balancing_groups)
        for other in changes.all(self).values():
            if not other.is_default or groups.isdisjoint(other.balancing_groups):
                continue
            if other.code != new.code and other.state != State.DELETED and (areas := {*new.areas} & {*other.areas}):
                group = min(groups.intersection(other.balancing_groups))
                raise refusals.DEFAULT_EXISTS(field="is_default", account=other.code, group=group, area=min(areas))


CLEARING_ACCOUNTS = ClearingAccounts()
