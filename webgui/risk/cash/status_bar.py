"""A member's current limits, at the foot of each of its users' pages."""

from base.filters import cash
from base.services import service
from journal.journal import Journal
from members.roles import Right
from risk.cash_warnings import CashWarnings
from risk.queries import balances, cash_currencies
from webgui.common.routes import add_template
from webgui.risk.cash import parts


def current_limits(member: str | None) -> list[tuple[str, str, str]]:
    """Each a currency, the amount and its mark."""
    if not member:
        return []
    references = service(Journal).references
    held, percent = balances([member], cash_currencies(references)), references[CashWarnings].percent
    return [(currency, cash(b.current), parts.mark(b, percent.get(member))) for (_, currency), b in held.items()]


add_template("cash/status/", Right.READ_CASH, "risk/cash/status_bar.html", name="cash-status")
