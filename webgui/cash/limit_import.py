"""The page that imports cash limits."""

from functools import partial

from django.http import HttpRequest, HttpResponse

from base.services import service
from base.units import Cash
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk import limit_files
from risk.ledger import MAX_MEMBERS_NAMED
from risk.queries import Key
from webgui import imports
from webgui.cash.limits import CashLimits
from webgui.forms import breach_warning

HINTS = {
    "id": ("The limit to change", "As exported. Blank creates a limit, unless the member has just that one already"),
    "member": ("Member", "A member's code"),
    "currency": ("Currency", "One in which a product is traded"),
    "amount": ("Amount", "At most two decimals, and no thousands separator"),
    "valid_from": ("First day", "Such as 2027-01-31. Blank is today for a new limit"),
    "valid_to": ("Last day", "Inclusive. Blank is no end"),
    "activation": ("When it takes effect", "IMDT for at once, DLYD for the next limit reset"),
    "kind": ("Kind", "internal. A row of an external limit passes only if it is unchanged"),
}


def _consequences(breaches: dict[Key, Cash]) -> list[str]:
    """The warning names the first few. Pressing Import confirms every breach, so the others are named too."""
    others = ", ".join(f"{member} in {currency}" for member, currency in sorted(breaches)[MAX_MEMBERS_NAMED:])
    return [breach_warning(breaches), *[f"The others are {others}."] * bool(others)] if breaches else []


@page(Right.OPERATE)
def import_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    def preview(content: bytes) -> imports.Preview:
        def apply() -> None:
            limit_files.import_limits(
                journal, actor=caller, table=table, plan=plan, confirm=True, previewed=plan.digest
            )

        table = limit_files.read(content)
        plan = limit_files.preview(journal, table)
        return imports.Preview(plan.outcome, plan.digest, apply, _consequences(plan.breaches))

    journal = service(Journal)
    columns = [(column, *HINTS[column.name]) for column in limit_files.COLUMNS]
    template = partial(limit_files.export, [])
    return imports.import_page(request, CashLimits(), columns=columns, template=template, preview=preview)
