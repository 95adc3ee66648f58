"""The market data accounts: what each may read, and its keys, which are its user's API tokens."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.debug import sensitive_post_parameters

from base.errors import ACCESS_DENIED
from base.services import service
from journal.journal import Journal
from journal.turn import Turn
from logins import queries, tokens
from logins.refusals import UNKNOWN_TOKEN
from logins.views import token_form
from markets import topics
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.models import NOT_DELETED, ApiToken, State, User
from members.roles import Right, Role
from stream import consumers, subjects
from stream.subjects import Grants
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, several, under
from webgui.lists import Column, ListPage
from webgui.stream import parts

CRUMBS = [("Stream accounts", "/cloud-stream/accounts/")]


def _granted(code: str) -> list[str]:
    return sorted(service(Journal).references[Grants].of_user.get(code, ()))


def _withdrawn(granted: list[str]) -> list[str]:
    """Those that the exchange no longer offers, as when a market area has lost its last product."""
    offered = subjects.grantable(service(Journal).references[Listing])
    return [subject for subject in granted if subject not in offered]


def _crumbs(code: str) -> list[tuple[str, str]]:
    return [*CRUMBS, (code, address("stream-account", code))]


def _connections(row: Any) -> object:
    url = address("stream-connections", account=row.code)
    return format_html('<a href="{}">{}</a>', url, row.connections) if row.connections else 0


def _row_buttons(row: User) -> object:
    subjects_form, keys = address("stream-subjects", row.code), address("stream-account", row.code)
    return cells.buttons([Button("Subjects", subjects_form), Button("Keys", keys)])


class Accounts(ListPage):
    name = "stream-accounts"
    title = "Stream accounts"
    right = Right.SUPERVISE
    default_sort = "code"
    every = "5s"
    empty = "The stream is read by users with the role Market data. Create one, then give it subjects and a key here."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "email")
        state = filters.one_of("State", (State.ACTIVE, State.SUSPENDED))

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return User.objects.filter(NOT_DELETED, role=Role.MARKET_DATA)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        tokens = ApiToken.objects.filter(user__role=Role.MARKET_DATA, revoked_at=None)
        keys, connections = (dict(of.values_list("user").annotate(Count("id"))) for of in (tokens, consumers.listed()))
        found = list(rows)
        for row in found:
            row.keys, row.connections = keys.get(row.code, 0), connections.get(row.code, 0)
        return found

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("code", "Account", lambda row: cells.link(parts.ACCOUNTS, row.code), sort="code", style="key"),
            Column("name", "Name", sort="name", style="clip"),
            Column("state", "State", lambda row: cells.badge(row.state), sort="state"),
            Column(
                "subjects",
                "Subjects",
                lambda row: parts.first_few(_granted(row.code)),
                lambda row: " ".join(_granted(row.code)),
                style="wraps",
            ),
            Column("keys", "Keys", style="num"),
            Column("connections", "Connections", _connections, style="num"),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        new = Button("New market data user", address("users-new", role=Role.MARKET_DATA.value), "btn-primary")
        return [new] if caller.may(Right.OPERATE) else ()


@sensitive_post_parameters()
@page(Right.SUPERVISE)
def account_page(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    """A new key is in the answer to the form and nowhere else, so there is no redirect."""
    if request.method == "POST" and not caller.may(Right.OPERATE):
        raise PermissionDenied(ACCESS_DENIED().message)
    subjects.check_account(code)
    new_key = token_form.handle(request, caller, user=code)
    account, granted = queries.user_called(code), _granted(code)
    context = {"account": account, "state": cells.badge(account.state), "crumbs": CRUMBS}
    context |= {"granted": granted, "withdrawn": _withdrawn(granted)} | new_key
    return render(
        request, "stream/account.html", context | {"keys": queries.tokens_of(code), "most": tokens.MAX_TOKENS}
    )


class SubjectsForm(ActionForm):
    def __init__(self, request: HttpRequest, granted: list[str]) -> None:
        super().__init__(request.POST if request.method == "POST" else None)
        self._granted = granted
        for commodity, everything in zip(topics.COMMODITIES, subjects.EVERYTHING_OF, strict=True):
            about = f"Every {commodity} subject, also those of areas still to come. It needs no tick below."
            self._add(f"{commodity}_all", "Everything", [everything], about)
            under(commodity.capitalize(), self.fields[f"{commodity}_all"])
            for label, names in parts.by_content(service(Journal).references[Listing], commodity).items():
                about = "The other subjects name an instrument by its id alone." if label == "Instruments" else ""
                self._add(f"{commodity}_{label.split()[0].lower()}", label, names, about)
        if withdrawn := _withdrawn(granted):
            self._add("withdrawn", "Still granted", withdrawn, "The account reads these again if they come back.")
            under("No longer offered", self.fields["withdrawn"])

    def _add(self, name: str, label: str, names: list[str], help_text: str) -> None:
        self.fields[name], self.initial[name] = several(label, help_text), [n for n in names if n in self._granted]
        self.offer(name, [(subject, subject) for subject in names])

    def chosen(self) -> list[str]:
        return [subject for ticked in self.cleaned_data.values() for subject in ticked]


@page(Right.OPERATE)
def edit_subjects(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    subjects.check_account(code)
    form = SubjectsForm(request, _granted(code))
    if form.submit(lambda turn: subjects.grant(turn, actor=caller, user=code, subjects=form.chosen())) is not None:
        messages.success(request, f"The subjects of {code} are saved.")
        return redirect("stream-account", code)
    context = {"form": form, "title": f"Subjects of {code}", "back": address("stream-account", code)}
    warnings = [("Taking a subject away ends the account's subscriptions to it at once.", None)]
    is_connected = consumers.listed().filter(user=code).exists()
    return render(request, "webgui/form.html", context | {"crumbs": _crumbs(code), "warnings": is_connected * warnings})


@page(Right.OPERATE)
def revoke(request: HttpRequest, caller: Caller, code: str, token_id: int) -> HttpResponse:
    def carry_out(turn: Turn) -> ApiToken:
        return tokens.revoke_token(turn, actor=caller, user=code, token_id=token_id, real_time=timezone.now())

    def rehearse() -> list[str]:
        key = next((key for key in queries.tokens_of(code) if key.id == token_id), None)
        if key is None:
            raise UNKNOWN_TOKEN()
        return [
            f"Key {key.name} of {code} stops working, for the stream and for the REST API.",
            "The connections that were opened with it end at once. This cannot be undone.",
        ]

    subjects.check_account(code)
    form = ConfirmationForm(request)
    if revoked := form.submit(carry_out):
        messages.success(request, f"Key {revoked.name} is revoked.")
        return redirect("stream-account", code)
    verb = Button("Revoke it", address("stream-account", code), "btn-danger")
    return confirm(request, form, title="Revoke this key?", verb=verb, rehearse=rehearse, crumbs=_crumbs(code))
