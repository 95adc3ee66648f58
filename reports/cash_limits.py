"""The cash limit report, TC840 (DFS170 9)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from base.clock import trading_day
from base.sheets.writer import Cell
from base.units import cash_text
from journal.journal import read_head
from journal.memory import References
from members.models import NOT_DELETED, Member
from members.roles import Right
from members.visibility import MemberSet
from reports import limits_in_force
from reports.days import Day
from reports.kind import ReportDefinition, Row
from risk.limits import Limit, applied, initial_limit
from risk.policy import RiskPolicy
from risk.queries import LIMIT_FILES, cash_currencies

OF_LIMIT = ("standing", "limit_id", "kind", "external_id", "amount", "valid_from", "valid_to")
NO_LIMIT: list[Cell] = ["no_limit", *(None for _ in OF_LIMIT[1:])]


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    names = dict(Member.objects.filter(NOT_DELETED, members.condition("code")).values_list("code", "name"))
    end, calendar = Day.of(day).end, references[RiskPolicy].calendar
    held = limits_in_force.before(end, calendar) if read_head().at >= end else limits_in_force.now(members)
    listed = {
        key: cells
        for key, limits in held.limits.items()
        if key[0] in names and (cells := list(_listed(limits, held.external_ids, day, held.chosen_on.get(key, day))))
    }
    currencies = sorted({*cash_currencies(references), *(currency for _, currency in listed)})
    for code, name in names.items():
        for currency in currencies:
            chosen_on = held.chosen_on.get((code, currency), day)
            initial = initial_limit(held.limits.get((code, currency), ()), day=chosen_on)
            for limit in listed.get((code, currency), [NO_LIMIT]):
                yield code, [name, currency, Decimal(cash_text(initial)), str(chosen_on), *limit]


def _listed(limits: list[Limit], external_ids: dict[int, str], day: date, chosen_on: date) -> Iterator[list[Cell]]:
    """The limits that are valid on the day. Until a reset, one that has run out may still apply."""
    chosen = applied(limits, day=chosen_on)
    for limit in limits:
        if limit in chosen or limit.covers(day):
            standing = "applies" if limit in chosen else "overridden" if limit.covers(chosen_on) else "awaits_reset"
            terms = Decimal(cash_text(limit.amount)), str(limit.valid_from), str(limit.valid_to or "")
            yield [standing, limit.id, limit.kind, external_ids[limit.id], *terms]


def _are_settled(references: References, day: date) -> bool:
    """Say whether the day has no reset to come, and no large change of limits is only partly in force."""
    return trading_day(references[RiskPolicy].next_reset_at) > day and not references[RiskPolicy].has_backlog


CASH_LIMITS = ReportDefinition(
    name="cash-limits",
    title="cash limit report (TC840)",
    about="The day's internal and external limits, and which one applies. "
    "Made after the day's limit reset, and again when the clearing house has changed a limit.",
    right=Right.READ_CASH,
    columns=("member_name", "currency", "initial_limit", "chosen_on", *OF_LIMIT),
    rows=_rows,
    looks_back=False,
    follows=LIMIT_FILES,
    is_ready=_are_settled,
)
