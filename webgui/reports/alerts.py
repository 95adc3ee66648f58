"""These pages list the alerts of surveillance, and show one with its evidence and the form that closes it."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.units import price_text, quantity_text
from members.access import PageRequest
from members.directory import Caller, Directory
from members.roles import Right
from reference import kinds
from reports.surveillance import actions, queries
from reports.surveillance.models import CLOSED, OPEN, Alert
from reports.surveillance.schemas import KIND_TITLES, MAX_NOTE_CHARACTERS, AlertClosing
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at
from webgui.reports import alert_timeline

CRUMBS = [("Alerts", "/alerts/")]
SEVERAL_BOOKS = "Several books"
EXPLANATIONS = {
    "self_trade": "The member was both the buyer and the seller.",
    "round_trip": "One member sold to the other, and soon bought about as much back at about the same price.",
    "spoofing": "The member withdrew large orders soon after a far smaller trade on the other side.",
    "marking_the_close": "The member's trades moved the price far, near the close or in the settlement window.",
}


def _state(alert: Alert) -> SafeString:
    return cells.severity_badge("warning" if alert.state == OPEN else "none", alert.state.capitalize())


@list_at("alerts/", menu=("After the trade", 70, "Alerts"))
class Alerts(ListPage):
    name = "alerts"
    title = "Alerts"
    right = Right.SUPERVISE
    default_sort = "-id"
    empty = "Surveillance raises an alert for a self-trade, a round trip, spoofing and marking the close."
    live = "message"
    every = "30s"
    is_long = True

    class Filters(filters.Filters):
        state = filters.one_of("State", (OPEN, CLOSED))
        kind = filters.Choice("Kind", KIND_TITLES.items)
        member = filters.record(kinds.MEMBERS, method=lambda rows, _, code: queries.suspecting(rows, code))
        first_day, last_day = filters.days("Raised from", "raised_at")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.alerts()

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.defer("evidence", "orders", "trades"))

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [Button("Thresholds", address("surveillance-settings"))]

    def columns(self, caller: Caller) -> list[Column]:
        now = self.now
        return [
            Column("id", "Alert", lambda row: cells.link("alerts", row.id), sort="id", style="key"),
            Column("kind", "Kind", lambda row: cells.link("alerts", row.id, KIND_TITLES[row.kind])),
            Column("state", "State", _state),
            Column(
                "members", "Suspects", lambda row: cells.links("members", row.members), lambda r: " ".join(r.members)
            ),
            Column("book", "Book", value=lambda row: row.book or SEVERAL_BOOKS, style="wraps"),
            Column("first_at", "From", lambda row: cells.moment(row.first_at, now)),
            Column("last_at", "To", lambda row: cells.moment(row.last_at, now)),
            Column("closed_by", "Closed by"),
            *(Column(name, "") for name in ("raised_at", "closed_at", "note")),
        ]


class Evidence(ListPage):
    """This uses only the grid of a list. Each row is a fact with its number on the timeline."""

    def __init__(self, alert: Alert) -> None:
        self._alert = alert

    def columns(self, caller: Caller) -> list[Column]:
        book = [] if self._alert.book else [Column("book", "Book", lambda row: row[1].book, style="wraps")]
        return [
            Column("number", "No.", lambda row: row[0], style="num"),
            Column("at", "When", lambda row: row[1].at),
            Column("action", "What", lambda row: alert_timeline.ACTIONS[row[1].action]),
            *book,
            Column("buyer", "Buyer", lambda row: self._party(row[1].buyer)),
            Column("seller", "Seller", lambda row: self._party(row[1].seller)),
            Column("quantity", "MW", lambda row: quantity_text(row[1].quantity), style="num"),
            Column("price", "Price / MWh", lambda row: price_text(row[1].price), style="num"),
            Column("trade", "Trade", lambda row: cells.link("trades", row[1].trade)),
            Column("orders", "Suspects' orders", lambda row: cells.links("orders", map(str, row[1].orders))),
        ]

    def _party(self, member: str | None) -> object:
        return format_html("<strong>{}</strong>", member) if member in self._alert.members else member


class ClosingForm(ActionForm):
    note = forms.CharField(
        label="Note",
        help_text="Say what you found and did. Members never see it. A closed alert cannot be opened again.",
        max_length=MAX_NOTE_CHARACTERS,
        widget=forms.Textarea({"rows": 3}),
    )


@page_at("alerts/<int:alert_id>/", Right.SUPERVISE, name="alert")
def alert_page(request: PageRequest, caller: Caller, alert_id: int) -> HttpResponse:
    if request.method == "POST":  # The right is checked before the alert is looked for.
        request.references[Directory].require(caller, Right.OPERATE)
    shown = ShownRecord(
        "this alert", lambda: queries.find_alert(alert_id), lambda row: row.revision, refusal=actions.changed_meanwhile
    )
    alert, form = shown.value, ClosingForm(request.POST or None)
    title, evidence = f"Alert {alert.id}: {KIND_TITLES[alert.kind]}", alert.facts
    page = FormPage(
        request, title, CRUMBS, form, record=shown, right_to_save=Right.OPERATE, template="reports/alert.html"
    )
    return page.respond(
        lambda turn: actions.close_alert(turn, actor=caller, alert_id=alert_id, closing=form.read(AlertClosing)),
        f"Alert {alert.id} is closed.",
        alert=alert,
        state=_state(alert),
        facts=_summary(alert),
        timeline=alert_timeline.draw(evidence),
        evidence=Evidence(alert).table(caller, list(enumerate(evidence, 1))),
    )


def _summary(alert: Alert) -> list[tuple[str, str, object]]:
    values: dict[str, object] = {
        "Why": EXPLANATIONS[alert.kind],
        "Suspects": cells.links("members", alert.members),
        "Book": alert.book or SEVERAL_BOOKS,
        "From": alert.first_at,
        "To": alert.last_at,
        "Raised": alert.raised_at,
    }
    if alert.state == CLOSED:
        values["Closed"] = format_html("{} by {}", cells.shown(alert.closed_at), alert.closed_by)
        values["Note"] = format_html('<span class="alert-note">{}</span>', alert.note)
    return [("", label, cells.shown(value)) for label, value in values.items()]
