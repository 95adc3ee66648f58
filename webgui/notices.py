"""Messages: the live panel, their history, and an operator's free text."""

from collections.abc import Sequence
from typing import Any, get_args

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from base.services import service
from base.wire import parse_query
from journal.journal import Journal
from markets import announcements
from markets.listing import Listing
from markets.queries import notices_for
from members.access import page
from members.directory import Caller
from members.roles import Right
from messages.notices import Severity
from reference import kinds
from trading import inbox
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.forms import ActionForm, choice
from webgui.lists import Column, ListPage

PANEL_ROWS = 30
PANEL_FILTERS = ("severity", "market_area", "member")


class Messages(ListPage):
    name = "messages"
    title = "Messages"
    right = Right.READ_MARKET
    default_sort = "-at"
    is_long = True
    live = "message"
    empty = "Halts, suspensions, breaches and the operators' notes appear here as they happen."

    class Filters(filters.Filters):
        private = ("member",)
        q = filters.search("text")
        severity = filters.one_of("Severity", get_args(Severity))
        market_area = filters.record(kinds.MARKET_AREAS)
        member = filters.record(kinds.MEMBERS)
        first_day = filters.day("From", "at")
        last_day = filters.day("To", "at", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return notices_for(service(Journal).references[Listing], caller)

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("seq", ""),
            Column("at", "When", sort="seq"),
            Column("severity", "Severity", lambda notice: cells.badge(notice.severity)),
            Column("market_area", "Market area"),
            Column("member", "Member"),
            Column("kind_id", ""),
            Column("text", "Text", style="wraps"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("Send a message", address("messages-new"), "btn-primary")] if caller.may(Right.OPERATE) else ()


MESSAGES = Messages()


class AnnouncementForm(ActionForm):
    text = forms.CharField(label="Text", widget=forms.Textarea({"rows": 3, "autofocus": True}))
    market_area = choice("To", required=False)
    severity = choice("Severity", [(severity, severity.capitalize()) for severity in get_args(Severity)])


@page(Right.READ_MARKET)
def panel_filters(request: HttpRequest, caller: Caller) -> HttpResponse:
    form, _ = MESSAGES.filtered(caller, request.GET)
    fields = [form[name] for name in PANEL_FILTERS if name in form.fields]
    return render(request, "messages/filters.html", {"fields": fields})


@page(Right.READ_MARKET)
def panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    form, rows = MESSAGES.filtered(caller, request.GET)
    context: dict[str, object] = {"notices": rows[:PANEL_ROWS], "is_filtered": form.has_changed()}
    if request.GET.get("routine") and form.is_valid():
        chosen = {name: form.cleaned_data.get(name, "") for name in PANEL_FILTERS}
        wanted = parse_query(chosen | {"page_size": str(PANEL_ROWS)}, inbox.MessageQuery)
        context["notices"] = inbox.read(service(Journal).references[Listing], caller, wanted).messages
        context["has_routine"] = True
    return render(request, "messages/panel.html", context)


@page(Right.OPERATE)
def send(request: HttpRequest, caller: Caller) -> HttpResponse:
    form = AnnouncementForm(request.POST or None)
    areas = [(code, f"Market area {code}") for code, _ in filters.keys_of(kinds.MARKET_AREAS)]
    form.offer("market_area", areas, blank="Everyone")
    if form.submit(
        lambda turn: announcements.send(turn, actor=caller, announcement=form.read(announcements.Announcement))
    ):
        messages.success(request, "The message was sent.")
        return redirect("messages")
    context = {"form": form, "title": "Send a message", "verb": "Send", "back": address("messages")}
    return render(request, "webgui/form.html", context | {"crumbs": [("Messages", address("messages"))]})
