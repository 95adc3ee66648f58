"""The page that imports cash limits."""

from risk.ledger import MAX_MEMBERS_NAMED
from risk.limit_files import IMPORT, LimitsPlan
from webgui.common.forms import breach_warning
from webgui.common.imports import add_import
from webgui.risk.cash.limits import CashLimits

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


def _breach_warnings(plan: LimitsPlan) -> list[str]:
    """The warning names the first few. Pressing Import confirms every breach, so the others are named too."""
    others = ", ".join(f"{member} in {currency}" for member, currency in sorted(plan.breaches)[MAX_MEMBERS_NAMED:])
    return [breach_warning(plan.breaches), *[f"The others are {others}."] * bool(others)] if plan.breaches else []


add_import("cash-limits/-/import/", CashLimits(), IMPORT, HINTS, name="cash-limits-import", warnings=_breach_warnings)
