"""These pages show what each market data account may read, and its keys, which are its user's API tokens."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Count, QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.debug import sensitive_post_parameters

from base.clock import real_now
from base.errors import ACCESS_DENIED
from journal.memory import References
from journal.turn import Turn
from markets import topics
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.logins import queries, tokens
from members.logins.refusals import UNKNOWN_TOKEN
from members.logins.views import token_form
from members.models import NOT_DELETED, ApiToken, State, User
from members.roles import Right, Role
from stream import consumers, subjects
from stream.subjects import Grants
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import several, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.stream import parts

CRUMBS = [("Stream accounts", "/cloud-stream/accounts/")]


def _granted(references: References, code: str) -> list[str]:
    return sorted(references[Grants].of_user.get(code, ()))


def _withdrawn(listing: Listing, granted: list[str]) -> list[str]:
    """Give the granted subjects that are no longer offered, as when a market area has lost its last product."""
    offered = subjects.grantable(listing)
    return [subject for subject in granted if subject not in offered]


def _crumbs(code: str) -> list[tuple[str, str]]:
    return [*CRUMBS, (code, address("stream-account", code))]


def _connections(row: Any) -> object:
    url = address("stream-connections", account=row.code)
    return cells.anchor(url, row.connections) if row.connections else 0


def _row_buttons(row: User) -> list[Button]:
    subjects_form, keys = address("stream-subjects", row.code), address("stream-account", row.code)
    return [Button("Subjects", subjects_form), Button("Keys", keys)]


@list_at("cloud-stream/accounts/", menu=("Cloud Stream", 10, "Accounts"))
class Accounts(ListPage):
    name = "stream-accounts"
    title = "Stream accounts"
    right = Right.SUPERVISE
    queryset = User.objects.filter(NOT_DELETED, role=Role.MARKET_DATA)
    default_sort = "code"
    every = "5s"
    empty = "The stream is read by users with the role Market data. Create one, then give it subjects and a key here."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "email")
        state = filters.one_of("State", (State.ACTIVE, State.SUSPENDED))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        tokens = ApiToken.objects.filter(user__role=Role.MARKET_DATA, revoked_at=None)
        keys, connections = (dict(of.values_list("user").annotate(Count("id"))) for of in (tokens, consumers.listed()))
        found = list(rows)
        for row in found:
            row.keys, row.connections = keys.get(row.code, 0), connections.get(row.code, 0)
        return found

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("code", "Account", lambda row: cells.link(parts.ACCOUNTS, row.code), sort="code", style="key"),
            Column("name", "Name", sort="name", style="clip"),
            Column("state", "State", lambda row: cells.badge(row.state), sort="state"),
            Column(
                "subjects",
                "Subjects",
                lambda row: parts.first_few(_granted(self.references, row.code)),
                lambda row: " ".join(_granted(self.references, row.code)),
                style="wraps",
            ),
            Column("keys", "Keys", style="num"),
            Column("connections", "Connections", _connections, style="num"),
            *operator_actions(caller, _row_buttons),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        new = Button("New market data user", address("users-new", role=Role.MARKET_DATA.value), "btn-primary")
        return [new] if caller.may(Right.OPERATE) else []


@page_at(
    "cloud-stream/accounts/<str:code>/", Right.SUPERVISE, name="stream-account", wrapper=sensitive_post_parameters()
)
def account_page(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    """A new key is in the answer to the form and nowhere else, so there is no redirect."""
    if request.method == "POST" and not caller.may(Right.OPERATE):
        raise PermissionDenied(ACCESS_DENIED().message)
    subjects.check_account(code)
    new_key = token_form.handle(request, caller, user=code)
    account, granted = queries.user_called(code), _granted(request.references, code)
    context = {"account": account, "state": cells.badge(account.state), "crumbs": CRUMBS}
    context |= {"granted": granted, "withdrawn": _withdrawn(request.references[Listing], granted)} | new_key
    return render(
        request, "stream/account.html", context | {"keys": queries.tokens_of(code), "most": tokens.MAX_TOKENS}
    )


class SubjectsForm(ActionForm):
    def __init__(self, request: PageRequest, granted: list[str]) -> None:
        super().__init__(request.POST if request.method == "POST" else None)
        self._granted, listing = granted, request.references[Listing]
        for commodity, everything in zip(topics.COMMODITIES, subjects.EVERYTHING_OF, strict=True):
            about = f"Every {commodity} subject, also those of areas still to come. It needs no tick below."
            self._add(f"{commodity}_all", "Everything", [everything], about)
            under(commodity.capitalize(), self.fields[f"{commodity}_all"])
            for label, names in parts.by_content(listing, commodity).items():
                about = "The other subjects name an instrument by its id alone." if label == "Instruments" else ""
                self._add(f"{commodity}_{label.split()[0].lower()}", label, names, about)
        if withdrawn := _withdrawn(listing, granted):
            self._add("withdrawn", "Still granted", withdrawn, "The account reads these again if they come back.")
            under("No longer offered", self.fields["withdrawn"])

    def _add(self, name: str, label: str, names: list[str], help_text: str) -> None:
        self.fields[name], self.initial[name] = several(label, help_text), [n for n in names if n in self._granted]
        self.offer(name, [(subject, subject) for subject in names])

    def chosen(self) -> list[str]:
        return [subject for ticked in self.values().values() for subject in ticked]


@page_at("cloud-stream/accounts/<str:code>/subjects/", Right.OPERATE, name="stream-subjects")
def edit_subjects(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    subjects.check_account(code)
    shown = ShownRecord(f"the subjects of {code}", lambda: _granted(request.journal.references, code))
    form = SubjectsForm(request, shown.value)
    editor = FormPage(request, f"Subjects of {code}", _crumbs(code), form, record=shown)
    if consumers.listed().filter(user=code).exists():
        editor.warn("Taking a subject away ends the account's subscriptions to it at once.")
    return editor.respond(
        lambda turn: subjects.grant(turn, actor=caller, user=code, subjects=form.chosen()),
        f"The subjects of {code} are saved.",
    )


@page_at("cloud-stream/accounts/<str:code>/keys/<int:token_id>/revoke/", Right.OPERATE, name="stream-revoke")
def revoke(request: PageRequest, caller: Caller, code: str, token_id: int) -> HttpResponse:
    def action(turn: Turn) -> ApiToken:
        return tokens.revoke_token(turn, actor=caller, user=code, token_id=token_id, real_time=real_now())

    def consequences() -> list[str]:
        key = next((key for key in queries.tokens_of(code) if key.id == token_id), None)
        if key is None:
            raise UNKNOWN_TOKEN()
        return [
            f"Key {key.name} of {code} stops working, for the stream and for the REST API.",
            "The connections that were opened with it end at once. This cannot be undone.",
        ]

    subjects.check_account(code)
    # A key never changes, and its id is not used again, so it cannot be stale.
    question = ConfirmationPage(request, "Revoke this key?", _crumbs(code), "Revoke it", consequences, record=None)
    return question.respond(action, lambda key: f"Key {key.name} is revoked.")
