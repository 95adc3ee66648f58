"""These pages show the live panel of messages and their history, and let an operator send one."""

from typing import Any, get_args

from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import render

from base.wire import parse_query
from markets import announcements
from markets.listing import Listing
from markets.queries import notices_for
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from messages.notices import Severity
from reference import kinds
from trading.notices import inbox
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import address
from webgui.common.fields import choice
from webgui.common.forms import ActionForm
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

PANEL_ROWS = 30
PANEL_FILTERS = ("severity", "market_area", "member")


@list_at("messages/", menu=("Daily work", 80, "Messages"))
class Messages(ListPage):
    name = "messages"
    title = "Messages"
    right = Right.READ_MARKET
    default_sort = "-at"
    is_long = True
    live = "message"
    empty = "Halts, suspensions, breaches and the operators' notes appear here as they happen."
    new_button = ("Send a message", "messages-new")

    class Filters(filters.Filters):
        private = ("member",)
        q = filters.search("text")
        severity = filters.one_of("Severity", get_args(Severity))
        market_area = filters.record(kinds.MARKET_AREAS)
        member = filters.record(kinds.MEMBERS)
        first_day, last_day = filters.days("From", "at")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return notices_for(self.listing, caller)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("seq", ""),
            Column("at", "When", sort="seq"),
            Column("severity", "Severity", lambda notice: cells.badge(notice.severity)),
            Column("market_area", "Market area"),
            Column("member", "Member"),
            Column("kind_id", ""),
            Column("text", "Text", style="wraps"),
        ]


MESSAGES = Messages()


class AnnouncementForm(ActionForm):
    text = forms.CharField(label="Text", widget=forms.Textarea({"rows": 3, "autofocus": True}))
    market_area = choice("To", required=False)
    severity = choice("Severity", [(severity, severity.capitalize()) for severity in get_args(Severity)])


@page_at("messages/filters/", Right.READ_MARKET, name="messages-filters")
def panel_filters(request: PageRequest, caller: Caller) -> HttpResponse:
    form, _ = MESSAGES.filtered(caller, request.GET)
    fields = [form[name] for name in PANEL_FILTERS if name in form.fields]
    return render(request, "messages/filters.html", {"fields": fields})


@page_at("messages/panel/", Right.READ_MARKET, name="messages-panel")
def panel(request: PageRequest, caller: Caller) -> HttpResponse:
    form, rows = MESSAGES.filtered(caller, request.GET)
    context: dict[str, object] = {"notices": rows[:PANEL_ROWS], "is_filtered": form.has_changed()}
    if request.GET.get("routine") and form.is_valid():
        chosen = {name: form.cleaned_data.get(name, "") for name in PANEL_FILTERS}
        wanted = parse_query(chosen | {"page_size": str(PANEL_ROWS)}, inbox.MessageQuery)
        context["notices"] = inbox.read(request.references[Listing], caller, wanted).messages
        context["has_routine"] = True
    return render(request, "messages/panel.html", context)


@page_at("messages/new/", Right.OPERATE, name="messages-new")
def send(request: PageRequest, caller: Caller) -> HttpResponse:
    form = AnnouncementForm(request.POST or None)
    areas = [(code, f"Market area {code}") for code, _ in filters.keys_of(kinds.MARKET_AREAS)]
    form.offer("market_area", areas, blank="Everyone")
    return FormPage(request, "Send a message", [("Messages", address("messages"))], form, verb="Send").respond(
        lambda turn: announcements.send(turn, actor=caller, announcement=form.read(announcements.Announcement)),
        "The message was sent.",
    )
