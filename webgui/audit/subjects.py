"""What an audit entry is about, by the name that people know and with a link to its page."""

from collections.abc import Sequence
from typing import Any

from django.urls import NoReverseMatch
from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions.models import Session
from base.wire import whole_number
from journal.models import AuditEntry
from markets.models import Contract
from reference import history, kinds
from reports.kinds import KINDS as REPORTS
from webgui.audit.values import Links
from webgui.common import cells
from webgui.common.cells import address

ROUTES = {kind.name: kind.route for kind in kinds.KINDS} | dict.fromkeys(history.ABOUT_A_MEMBER, kinds.MEMBERS.route)


def links_for(entries: Sequence[AuditEntry]) -> Links:
    """Look up the contracts and auction sessions that these entries know only by id, with one query for each kind."""
    contracts = Contract.objects.filter(id__in=_ids(entries, "contract")).select_related("product")
    sessions = Session.objects.filter(id__in=_ids(entries, "session")).select_related("auction")
    return {
        **{
            ("contract", row.id): cells.link("contracts", row.id, f"{row.product.name} {row.name}") for row in contracts
        },
        **{("session", row.id): cells.link("auction-sessions", row.id, row.title) for row in sessions},
    }


def _ids(entries: Sequence[AuditEntry], name: str) -> set[int]:
    found = [side.get(name) for entry in entries for side in (entry.old, entry.new) if isinstance(side, dict)]
    found += [whole_number(entry.subject) for entry in entries if entry.action.startswith(f"{name}.")]
    return {number for number in found if isinstance(number, int)}


def subject_of(entry: AuditEntry, links: Links) -> SafeString:
    kind = entry.action.partition(".")[0]
    if link := links.get((kind, whole_number(entry.subject) or 0)):
        return link
    if found := _described(entry):
        return format_html('<a href="{1}">{0}</a>', *found)
    return cells.link(ROUTES[kind], entry.subject) if kind in ROUTES else cells.shown(entry.subject)


def _described(entry: AuditEntry) -> tuple[str, str] | None:
    """Give a subject's words and its address, which is a list's if the record can be renamed or deleted."""
    subject = entry.subject
    values: Any = entry.new or entry.old or {}
    match entry.action.split("."):
        case ["trade", _]:
            return f"Trade {subject}", address("trade", subject)
        case ["alert", _]:
            return f"Alert {subject}", address("alert", subject)
        case ["surveillance_settings", _]:
            return "Surveillance settings", address("surveillance-settings")
        case ["market", _]:
            return "The market", address("halts")
        case ["borders", _]:
            return "All borders", address("interconnectors")
        case ["switch", _]:
            return f"Scheduled {'halt' if values.get('action') == 'halt' else 'resumption'}", address("halts")
        case ["message", _]:
            return "Everyone" if subject == "everyone" else f"Market area {subject}", address("messages")
        case ["trading_calendar", _]:
            return "Trading calendar", address("trading-calendar")
        case ["trading_holiday", _]:
            return f"Holiday in {subject}", address("trading-calendar")
        case ["settlement_price", _]:
            return subject, address("settlement-prices", product=subject.partition(" ")[0])
        case ["settlement", _]:
            return subject, address("trade-settlements")
        case ["risk_set", _]:
            return f"Risk set {subject}", address("risk-sets", q=subject)
        case ["settlement_holiday", _]:
            return f"Holiday {subject}", address("holidays", days="all")
        case ["risk_settings", _]:
            return "Settlement calendar", address("calendar")
        case ["cash_limit", "reset"]:
            return f"Limit reset of {subject}", address("calendar")
        case ["cash_limit", _] if "currency" in values:
            currency = values["currency"]
            url = address("cash-limits", member=subject, currency=currency)
            return f"{currency} limit {values['id']} of {subject}", url
        case ["fee", _]:
            return f"Fee {subject}", address("fees", days="all", product=values["product"], auction=values["auction"])
        case ["statements", _]:
            return f"Statements of {subject}", address("statements", month=subject)
        case ["limit_file", _]:
            return f"Clearing file {subject}", address("limit-file", subject)
        case ["product", "risk_sets_assigned"]:
            return f"Risk sets of {subject}", address("risk-assignments", product=subject)
        case [_, done] if done.startswith("volume_limit_"):
            product, member = values["product"], values["member"]
            url = address("volume-limits", product=product, commodity=values.get("commodity"), member=member)
            return f"Volume limit of {member or 'each member'} in {product or values['commodity']}", url
        case ["auction", _]:
            return f"Auction {subject}", address("auction-setup", q=subject)
        case ["auction_session", _]:
            return values.get("session", f"Session {subject}"), address("auction-session", subject)
        case ["bidding_level", _]:
            return f"Bidding level {subject}", address("auction-setup", q=subject.partition(" ")[0])
        case ["portfolio", _]:
            return f"Portfolio {subject}", address("portfolios", q=subject)
        case ["quantity_limit", _]:
            return f"Quantity limits of {subject}", address("quantity-limit-setup", portfolio=subject)
        case ["throttling", "default_rules_set"]:
            return "Default throttling rules", address("throttling-rules")
        case ["throttling_settings", _]:
            return "Throttling settings", address("throttling-settings")
        case ["login_settings", _]:
            return "Login settings", address("login-settings")
        case ["report", _]:
            name, _, day = subject.partition(" ")
            title = REPORTS[name].title if name in REPORTS else name
            return f"{title} of {day}" if day else title, address("reports")
        case ["file", _]:
            return subject.replace("-", " ").capitalize(), _imported_list(subject)
        case ["identity", _]:
            return "The exchange", address("exchange")
        case ["exchange", _]:
            return "The exchange", address("system")
    return None


def _imported_list(subject: str) -> str:
    """The subject of an import is the name of its list's route, where it has one."""
    try:
        return address(subject)
    except NoReverseMatch:
        return address("audit", q=subject)
