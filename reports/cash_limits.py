"""The cash limit report, TC840 (DFS170 9)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from base.clock import trading_day
from base.sheets.writer import Cell
from base.units import cash_text
from journal.memory import References
from markets.listing import Listing
from members.models import NOT_DELETED, Member
from members.roles import Right
from reports.kind import Kind, Row
from risk import queries
from risk.policy import RiskPolicy

OF_LIMIT = ("standing", "limit_id", "kind", "external_id", "amount", "valid_from", "valid_to")
NO_LIMIT: list[Cell] = ["no_limit", *(None for _ in OF_LIMIT[1:])]


def _rows(references: References, day: date, member: str | None) -> Iterator[Row]:
    members = Member.objects.filter(NOT_DELETED)
    names = dict((members.filter(code=member) if member else members).values_list("code", "name"))
    limits = _limits(day, member)
    currencies = sorted({*references[Listing].currencies, *(currency for _, currency in limits)})
    for (code, currency), balance in queries.balances(names, currencies).items():
        account: list[Cell] = [
            names[code],
            currency,
            Decimal(cash_text(balance.initial)),
            str(balance.chosen_on or day),
        ]
        for limit in limits.get((code, currency)) or [NO_LIMIT]:
            yield code, [*account, *limit]


def _limits(day: date, member: str | None) -> dict[queries.Key, list[list[Cell]]]:
    """Those valid on the day, as they are in force. Until a reset, one that has run out may still apply."""
    rows = list(queries.limits_seen_by(member or "").order_by("id"))
    standings, found = queries.standings(rows, today=day), defaultdict[queries.Key, list[list[Cell]]](list)
    for row in rows:
        limit, standing = row.in_force, standings[row.id]
        if limit and (limit.covers(day) or standing == "applies"):
            terms = Decimal(cash_text(limit.amount)), str(limit.valid_from), str(limit.valid_to or "")
            found[row.member_id, row.currency].append(
                ["awaits_reset" if standing == "future" else standing, row.id, row.kind, row.external_id, *terms]
            )
    return found


def _has_no_reset_to_come(references: References, day: date) -> bool:
    return trading_day(references[RiskPolicy].next_reset_at) > day


CASH_LIMITS = Kind(
    name="cash-limits",
    title="cash limit report (TC840)",
    about="The day's internal and external limits, and which one applies. Made after the day's limit reset.",
    right=Right.READ_CASH,
    columns=("member_name", "currency", "initial_limit", "chosen_on", *OF_LIMIT),
    rows=_rows,
    looks_back=False,
    is_ready=_has_no_reset_to_come,
)
