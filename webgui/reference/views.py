"""These views show, create and change one record. Each takes the screen of the record's kind."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from base.text import counted
from base.wire import whole_number
from journal.database import snapshot
from journal.turn import Turn
from markets import halts
from markets.network.borders import Network
from members.access import PageRequest
from members.directory import Caller
from members.logins import invitations
from members.logins.queries import invited
from members.roles import Right, Role
from reference import history, kinds, refusals, store
from reference.change_set import Change, ChangeSet, editing
from reference.kind import RecordKind, fields_of
from trading.book.order import ACTIVE
from trading.queries import count_open
from webgui import checklist
from webgui.audit.trail import History, describe_changes
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.forms import ShownRecord
from webgui.common.routes import LISTS, page_at
from webgui.reference.imports import add_import_page
from webgui.reference.screens import SCREENS, Screen

MAX_CHANGES_SHOWN = 5


def detail(request: PageRequest, caller: Caller, *, screen: Screen, key: Any) -> HttpResponse:
    record = store.get(screen.kind, key)
    related = []
    for name, parameter in screen.related:
        other = LISTS[name]
        if caller.may(other.right) and not (screen.kind is kinds.USERS and not record.member):
            related.append((other, address(name, **{parameter: key})))
    context = {
        "facts": list(_facts(screen, record)),
        "related": related,
        "buttons": list(_buttons(screen, record, caller)),
    }
    if caller.may(Right.OPERATE):
        context["next_step"] = checklist.next_step()
    return render(request, "reference/detail.html", _page_head(screen, record) | context)


def past(request: PageRequest, caller: Caller, *, screen: Screen, key: Any) -> HttpResponse:
    return History(screen.kind, key).respond(request, caller, **_page_head(screen, store.get(screen.kind, key)))


def new(request: PageRequest, caller: Caller, *, screen: Screen) -> HttpResponse:
    def create(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller) as changes:
            return changes.create(kind, form.read(kind.shape))

    def report(change: Change[Any]) -> str:
        created = f"{kind.title(change.new)} was created."
        if not form.cleaned_data.get("invite"):
            return created
        messages.success(request, created)
        invitations.invite(request, caller, change.new.code)
        return "The user is invited. Its page has the link, and the state of the mail."

    kind = screen.kind
    preset = {name: request.GET[name] for name in (*kind.links, "role") if name in request.GET}
    form = screen.form(request.POST or None, None, preset)
    return FormPage(request, f"New {kind.label}", [(screen.title, address(screen.name))], form).respond(
        create,
        report,
        then=lambda change: address(f"{screen.name}-detail", kind.key_of(change.new)),
        another=request.get_full_path(),
    )


def edit(request: PageRequest, caller: Caller, *, screen: Screen, key: Any) -> HttpResponse:
    def change(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller, confirm=form.confirms) as changes:
            return changes.change(kind, key, fields_of(form.read(kind.change_shape)))

    kind, shown = screen.kind, _shown(screen, key)
    record = shown.value
    if record.state == kind.final_state:
        raise kind.ended(record=kind.title(record))
    if kind is kinds.USERS and key == caller.code:
        raise refusals.OWN_PROFILE(user=key)
    form, heading = screen.form(request.POST or None, record, None), _page_head(screen, record)["heading"]
    editor = FormPage(request, f"Edit {kind.label} {heading}", _crumbs(screen, record), form, record=shown)
    editor.warnings += _warnings(screen, record)
    return editor.respond(
        change,
        lambda changed: f"{kind.title(changed.new)} was saved." if changed.done else "Nothing was different.",
        missed=lambda: _missed(kind, record, since=whole_number(form.cleaned_data["revision"]) or 0),
    )


def _missed(kind: RecordKind[Any], record: Any, *, since: int) -> list[tuple[object, str]]:
    """Give the latest changes that were saved after the revision on which a stale form was opened."""
    revising = [f"{kind.name}.{done}" for done in ("changed", *(offered.done for offered in kind.switches.values()))]
    latest = history.history_of(kind, kind.key_of(record)).filter(action__in=revising).order_by("-id")
    count = min(MAX_CHANGES_SHOWN, max(1, record.revision - since))
    return [(entry, describe_changes(entry.old, entry.new)) for entry in latest[:count]]


def switch(request: PageRequest, caller: Caller, *, screen: Screen, key: Any, action: str) -> HttpResponse:
    def do(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller) as changes:
            return changes.switch(kind, key, action)

    def dry_run() -> list[str]:
        journal = request.journal
        with snapshot():
            ChangeSet.dry_run(journal.references, actor=caller, now=journal.clock.now()).switch(kind, key, action)
        if kind is kinds.INTERCONNECTORS:
            return _border_consequences(record, action, are_all_disabled=not journal.references[Network].is_enabled)
        return list(_consequences(screen, record, action))

    kind, shown = screen.kind, _shown(screen, key)
    record = shown.value
    verb, style = action.capitalize(), "btn-primary" if action in ("activate", "enable") else "btn-danger"
    title = f"{verb} {kind.label} {_page_head(screen, record)['heading']}?"
    question = ConfirmationPage(request, title, _crumbs(screen, record), verb, dry_run, record=shown, style=style)
    return question.respond(do, lambda change: f"{kind.title(record)} was {change.done}.")


def _shown(screen: Screen, key: Any) -> ShownRecord[Any]:
    kind = screen.kind
    title = kind.title(store.get(kind, key))
    return ShownRecord(title[0].lower() + title[1:], lambda: store.get(kind, key), lambda record: record.revision)


def _page_head(screen: Screen, record: Any) -> dict[str, Any]:
    key = screen.kind.key_of(record)
    name = getattr(record, "name", "")
    heading = name if screen.kind is kinds.CONTRACTS else key
    return {
        "screen": screen,
        "record": record,
        "heading": heading,
        "subheading": getattr(record, "product", name if name != heading else ""),
        "state": screen.state(record),
        "url": address(f"{screen.name}-detail", key),
        "history_url": address(f"{screen.name}-history", key),
        "crumbs": [(screen.title, address(screen.name))],
    }


def _crumbs(screen: Screen, record: Any) -> list[tuple[str, str]]:
    head = _page_head(screen, record)
    return [*head["crumbs"], (head["heading"], head["url"])]


def _facts(screen: Screen, record: Any) -> Iterator[tuple[str, str, object]]:
    """Give each line of the detail page: the heading of the section that it starts, if any, a label and a value."""
    if not screen.kind.has_code:
        yield "", "Id", screen.kind.key_of(record)
    for name, field in screen.form.base_fields.items():
        if name == "member" and not record.member:
            if record.role == Role.GRID_OPERATOR:
                yield "", "Delivery areas", screen.value(record, "areas", at_most=None)
            return  # The remaining fields are only for traders.
        if name != "state" and not screen.hides(record, name):
            yield getattr(field, "heading", ""), screen.label(name), screen.value(record, name, at_most=None)


def _buttons(screen: Screen, record: Any, caller: Caller) -> Iterator[Button]:
    kind, key = screen.kind, screen.kind.key_of(record)
    if record.state == kind.final_state or (kind is kinds.USERS and key == caller.code):
        return
    if caller.may(Right.OPERATE):
        yield Button("Edit", address(f"{screen.name}-edit", key), "btn-primary")
        if target := screen.halt_target(record):
            for verb in ("halt", "resume"):
                with suppress(Refusal):
                    halts.switches(screen.listing, halts.HaltTarget(**target), to_halt=verb == "halt")  # type: ignore[arg-type]
                    yield Button(verb.capitalize(), address(verb, **target))
        if kind is kinds.CONTRACTS and record.state == "open":
            yield Button("Switch phase", address("phase-switch", key))
        if kind is kinds.MEMBERS:
            for verb in ("hibernate", "delete"):
                yield Button(f"{verb.capitalize()} orders", address("withdraw", member=key, action=verb))
    for action, offered in kind.switches.items():
        if (offered.state != record.state or kind.may_repeat(caller, record, action)) and caller.may(offered.right):
            style = "btn-outline-danger" if offered.state == kind.final_state else ""
            yield Button(action.capitalize(), address(f"{screen.name}-{action}", key), style)


def _consequences(screen: Screen, record: Any, action: str) -> Iterator[str]:
    kind, orders = screen.kind, screen.kind.orders(record)
    if kind in kinds.CLEARING and action == "deactivate":
        yield f"This deletes {counted(count_open(**orders), 'open order')}. No new one is taken until it is activated."
    elif kind in kinds.CLEARING and action == "activate":
        yield "New orders can use it again. The orders that were deleted do not come back."
    elif action == "activate":
        yield f"It has {counted(count_open(**orders), 'hibernated order')}. None is activated by this."
    elif action == "close":
        yield f"This deletes {counted(count_open(**orders), 'open order')}. A closed contract never opens again."
    elif action == "delete":
        yield f"This touches no orders. It cannot be undone, and no other {kind.label} can ever have this {kind.key}."
        if kind is kinds.MEMBERS:
            yield "Its portfolios become inactive."
        if kind is kinds.USERS and record.member:
            yield "It loses its rights to portfolios. The auction orders that it sent stay."
    else:
        yield f"This hibernates {counted(count_open(**orders, state=ACTIVE), 'active order')}."
        if kind is kinds.USERS:
            yield "The user is logged out, its sockets are closed, and its API tokens are refused meanwhile."
        yield "Nothing can be traded with it until it is activated. Its orders do not come back by themselves."


def _border_consequences(record: Any, action: str, *, are_all_disabled: bool) -> list[str]:
    ends = f"{record.from_area} and {record.to_area}"
    if action == "disable":
        return [
            f"No new trade can then use the border between {ends}. Other routes stay open.",
            "Trading goes on within each area. Orders, trades, flows and capacities stay as they are.",
        ]
    if action == "delete":
        return [
            f"This ends trading over the border between {ends}, and its capacities no longer count.",
            "It cannot be undone, and no other interconnector can ever have this code.",
        ]
    if are_all_disabled:
        return [f"The border between {ends} then opens as soon as all borders are enabled."]
    return [f"This opens the border between {ends}. Orders that then cross trade at once, as far as capacity allows."]


def _warnings(screen: Screen, record: Any) -> Iterator[tuple[str, Button | None]]:
    """Say what stands in the way of an edit, and how many orders it concerns."""
    kind, key, listing = screen.kind, screen.kind.key_of(record), screen.listing
    if kind is kinds.PRODUCTS and record.state == "active":
        text = "While the product is active, only its cash check, settlement window and M7 code can be changed."
        yield text, Button("Deactivate", address(f"{screen.name}-deactivate", key))
    if kind is kinds.DELIVERY_AREAS and not listing.is_halted and (key, None) not in listing.halts:
        yield (
            "A delivery area can be changed only while it is halted. Its EIC and its M7 code need no halt.",
            Button("Halt", address("halt", scope="area", area=key)),
        )
    if kind is kinds.USERS and invited().filter(code=key).exists():
        yield "A new e-mail address ends this user's open invitation. Invite the user again afterwards.", None
    effect = {
        kinds.PRODUCTS: "An order outside new ranges cannot be activated.",
        kinds.CONTRACTS: "Its close deletes whatever is open then.",
        kinds.DELIVERY_AREAS: "It can move to another market area only with none.",
        kinds.GROUPS: "A product or an area with open orders cannot be taken away.",
        kinds.USERS: "A group, a product or an area with open orders cannot be taken away.",
    }.get(kind)
    if effect and (count := count_open(**kind.orders(record))):
        yield f"This {kind.label} has {counted(count, 'open order')}. {effect}", None


def add_pages(screen: Screen) -> None:
    """Add the pages of one kind of record. No key starts with a dash, so "-/new/" cannot be a record's page."""

    def add(route: str, suffix: str, right: Right, view: Callable[..., HttpResponse]) -> None:
        page_at(f"{screen.name}/{route}", right, {"screen": screen}, name=f"{screen.name}-{suffix}")(view)

    kind = screen.kind
    one = f"<{'int' if kind.key == 'id' else 'str'}:key>/"
    add("-/new/", "new", Right.OPERATE, new)
    if kind.has_code:
        add_import_page(screen)
    add(one, "detail", kind.read_right, detail)
    add(f"{one}history/", "history", Right.SUPERVISE, past)
    add(f"{one}edit/", "edit", Right.OPERATE, edit)
    for action, offered in kind.switches.items():
        add(f"{one}{action}/", action, offered.right, partial(switch, action=action))


for each in SCREENS:
    add_pages(each)
