from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime
from typing import TypeAlias

from django.db.models import Q, QuerySet

from base.clock import trading_day
from base.errors import MISSING_FIELD
from base.units import Cash
from journal.memory import References
from markets.listing import Listing
from markets.models import Product
from members.directory import Caller, Directory
from members.models import State
from members.visibility import MemberSet
from risk import calendar, models, refusals, schemas
from risk.limits import Balance, Limit, applied, initial_limit, is_breach
from risk.policy import RiskPolicy

Key: TypeAlias = tuple[str, str]
"""A member and a currency."""
LIMIT_FILES = "limit_files"
"""The head's counter of the clearing house's files that have changed a limit."""


def members_asked_for(directory: Directory, caller: Caller, member: str | None) -> MemberSet:
    """Give the member that the caller names, or else all that it sees."""
    if member:
        if not caller.sees(member):
            raise refusals.FOREIGN_CASH(field="member")
        directory.check_member(member, field="member")
    return caller.visible.narrowed(member)


def member_asked_for(directory: Directory, caller: Caller, member: str | None) -> str:
    if only := members_asked_for(directory, caller, member).only:
        return only
    raise MISSING_FIELD(field="member")


def cash_currencies(references: References) -> list[str]:
    return currencies_of(references[Listing], references[RiskPolicy])


def currencies_of(listing: Listing, policy: RiskPolicy) -> list[str]:
    """Give the currencies in which members have cash: those of the products, and of the auctions with a cash check."""
    return sorted(policy.auction_currencies.union(listing.currencies))


def account_asked_for(references: References, caller: Caller, *, member: str | None, currency: str) -> Key:
    asked = member_asked_for(references[Directory], caller, member)
    if currency not in cash_currencies(references):
        raise refusals.LIMIT_CURRENCY(field="currency", currency=currency)
    return asked, currency


def live_limits() -> QuerySet[models.CashLimit]:
    return models.CashLimit.objects.filter(is_archived=False)


def limits_seen_by(members: MemberSet) -> QuerySet[models.CashLimit]:
    return live_limits().exclude(member__state=State.DELETED).filter(members.condition())


def in_force(rows: QuerySet[models.CashLimit]) -> dict[Key, list[Limit]]:
    limits = defaultdict(list)
    columns = ("kind", "amount_in_force", "valid_from_in_force", "valid_to_in_force", "id")
    for member, currency, *values in rows.exclude(amount_in_force=None).values_list("member", "currency", *columns):
        limits[member, currency].append(Limit(*values))
    return limits


def standings(limits: Collection[models.CashLimit], *, today: date) -> dict[int, schemas.Standing]:
    """Say of each limit whether its member trades under it now, or why not."""
    members = {limit.member_id for limit in limits}
    rivals = in_force(live_limits().filter(member__in=members))
    days = {key: b.chosen_on or today for key, b in balances(members, {row.currency for row in limits}).items()}
    chosen = {limit.id for key, day in days.items() for limit in applied(rivals[key], day=day)}

    def standing(row: models.CashLimit) -> schemas.Standing:
        limit, day = row.in_force, days[row.member_id, row.currency]
        if limit is None:
            return "waiting"
        if limit.covers(day):
            return "applies" if row.id in chosen else "overridden"
        return "future" if limit.valid_from > day else "expired"

    return {row.id: standing(row) for row in limits}


def timeline(policy: RiskPolicy, key: Key, *, now: datetime) -> list[calendar.Period]:
    """Call it in a snapshot."""
    rows = list(live_limits().filter(member=key[0], currency=key[1]).order_by("id"))
    day = balance(key).chosen_on or trading_day(now)
    present = calendar.Period(now, applied(filter(None, (row.in_force for row in rows)), day=day))
    entered = [row.as_entered for row in rows]
    return calendar.timeline(present, entered, calendar=policy.calendar, next_reset_at=policy.next_reset_at)


def breaches_at_reset(day: date, members: Collection[str], currencies: Collection[str]) -> dict[Key, Cash]:
    """Give the current limits below zero that a reset on that day would leave, with the orders as they are now."""
    entered = defaultdict(list)
    for row in live_limits().filter(member__in=members):
        entered[row.member_id, row.currency].append(row.as_entered)
    held = balances(members, currencies)
    after = {key: initial_limit(entered[key], day=day) - own.orders for key, own in held.items()}
    return {key: left for key, left in after.items() if is_breach(before=held[key].current, after=left)}


def balances(members: Iterable[str], currencies: Iterable[str]) -> dict[Key, Balance]:
    """Give each member's balance in each currency. A member with no limit and no trade has zero."""
    members = list(members)
    rows = models.Account.objects.filter(member__in=members).values_list(
        "member", "currency", *Balance.__struct_fields__
    )
    stored = {(member, currency): Balance(*amounts) for member, currency, *amounts in rows}
    return {(m, c): stored.get((m, c), Balance()) for m in members for c in currencies}


def balance(key: Key) -> Balance:
    return balances([key[0]], [key[1]])[key]


def cash(members: Iterable[str], currencies: Iterable[str]) -> list[schemas.Cash]:
    return [schemas.show_balance(*key, balance) for key, balance in balances(members, currencies).items()]


def find_risk_set(set_id: int) -> models.RiskSet:
    if row := models.RiskSet.objects.filter(id=set_id).first():
        return row
    raise refusals.UNKNOWN_RISK_SET(name=set_id)


def volume_limits_seen_by(members: MemberSet) -> QuerySet[models.VolumeLimit]:
    """Give these members' own volume limits, and those that hold for every member."""
    rows = models.VolumeLimit.objects.select_related("product").exclude(product__state=Product.State.DELETED)
    return rows.filter(~Q(member__state=State.DELETED) if members.is_all else members.condition() | Q(member=None))


def find_volume_limit(members: MemberSet, limit_id: int) -> models.VolumeLimit:
    if row := volume_limits_seen_by(members).filter(id=limit_id).first():
        return row
    raise refusals.UNKNOWN_VOLUME_LIMIT(limit=limit_id)
