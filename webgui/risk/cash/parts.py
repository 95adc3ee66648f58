"""The cash pages share these parts."""

from typing import Any

from django.http import Http404, HttpRequest
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.services import service
from journal.journal import Journal
from journal.memory import References
from members.directory import Caller
from members.models import NOT_DELETED, Member
from risk import refusals
from risk.limits import Balance
from risk.queries import Key, account_asked_for, cash_currencies
from webgui.common.cells import Button, address

TABS = (("Consumption", "cash-member"), ("What if", "cash-what-if"), ("Timeline", "cash-timeline"))


def currencies() -> list[tuple[str, str]]:
    return [(currency, currency) for currency in cash_currencies(service(Journal).references)]


def state_of(balance: Balance, warning_percent: int | None) -> str:
    if balance.current < 0:
        return "breach"
    return "warning" if warning_percent and balance.has_used(warning_percent) else ""


def mark(balance: Balance, warning_percent: int | None) -> SafeString:
    match state_of(balance, warning_percent):
        case "breach":
            return SafeString('<span class="badge severity-critical">BREACH: below zero</span>')
        case "warning":
            return format_html('<span class="badge severity-warning">Warning: {}% or more used</span>', warning_percent)
    return SafeString()


def per_mille_used(balance: Balance) -> int | None:
    """The share is rounded down, so that it shows a warning's share only once that is reached."""
    return max(0, balance.consumption) * 1_000 // balance.initial if balance.initial else None


def share_text(per_mille: int | None) -> str | None:
    return None if per_mille is None else f"{per_mille // 10:,}.{per_mille % 10}%"


def account_page(
    request: HttpRequest, caller: Caller, references: References, code: str
) -> tuple[Key | None, dict[str, Any]]:
    """Give the account of a member's page and the context of its head. With no product, there is no account."""
    if not caller.sees(code):
        raise refusals.FOREIGN_CASH(field="member")
    member = Member.objects.filter(NOT_DELETED, code=code).first() if code.isprintable() else None
    if member is None:
        raise Http404
    offered = cash_currencies(references)
    currency = request.GET.get("currency") or next(iter(offered), "")
    limits = Button("Cash limits", address("cash-limits", member=code, currency=currency))
    head = {
        "member": member,
        "currency": currency,
        "currencies": offered,
        "tabs": [
            (label, address(name, code, currency=currency), address(name, code) == request.path) for label, name in TABS
        ],
        "limits_url": limits.url,
        "buttons": [limits],
        "crumbs": [] if caller.member else [("Cash", address("cash"))],
    }
    return account_asked_for(references, caller, member=code, currency=currency) if currency else None, head
