from collections.abc import Iterable
from datetime import date

import msgspec
from django.db.models import QuerySet

from base.units import cash_text
from members.models import State
from risk import models
from risk.limits import Balance, Limit


class Cash(msgspec.Struct):
    member: str
    currency: str
    initial: str
    consumption: str
    current: str


class CashLimit(msgspec.Struct):
    id: int
    member: str
    currency: str
    amount: str
    valid_from: date
    valid_to: date | None
    activation: str
    kind: str
    revision: int


def show_balance(member: str, currency: str, balance: Balance) -> Cash:
    return Cash(member, currency, *map(cash_text, (balance.initial, balance.consumption, balance.current)))


def show_limit(row: models.CashLimit) -> CashLimit:
    return CashLimit(
        row.id,
        row.member_id,
        row.currency,
        cash_text(row.amount),
        row.valid_from,
        row.valid_to,
        row.activation,
        row.kind,
        row.revision,
    )


def limits_seen_by(member: str) -> QuerySet[models.CashLimit]:
    """A member's limits that are not archived; with no member, as for an operator, every member's."""
    rows = models.CashLimit.objects.filter(is_archived=False).exclude(member__state=State.DELETED)
    return rows.filter(member=member) if member else rows


def standing(limit: models.CashLimit, balance: Balance, *, day: date) -> str:
    """Whether this is the limit that its member trades under, or why not."""
    if limit.amount_in_force is None or limit.valid_from_in_force is None:
        return "waiting"
    if not Limit(limit.kind, limit.amount_in_force, limit.valid_from_in_force, limit.valid_to_in_force).covers(day):
        return "not valid today"
    return "applies" if limit.amount_in_force == balance.initial else "overridden"


def balances(members: Iterable[str], currencies: Iterable[str]) -> dict[tuple[str, str], Balance]:
    """Each of these members' balances in each currency. One with no limit and no trade has zero."""
    members = list(members)
    rows = models.Account.objects.filter(member__in=members).values_list("member", "currency", *Balance._fields)
    stored = {(member, currency): Balance(*amounts) for member, currency, *amounts in rows}
    return {(m, c): stored.get((m, c), Balance()) for m in members for c in currencies}


def cash(members: Iterable[str], currencies: Iterable[str]) -> list[Cash]:
    return [show_balance(*key, balance) for key, balance in balances(members, currencies).items()]
