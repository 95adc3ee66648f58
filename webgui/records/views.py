"""A record's own pages. Each takes the screen of its kind."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.errors import Refusal
from base.services import service
from journal.database import snapshot
from journal.journal import Journal
from journal.turn import Turn
from logins import invitations
from markets import halts
from markets.listing import Listing
from members.directory import Caller
from members.roles import Right
from messages import refusals
from reference import history, kinds, store
from reference.kind import fields_of
from reference.register import Change, Register, editing
from trading.order import ACTIVE
from trading.queries import count_open
from webgui import checklist
from webgui.audit import History, describe_changes
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.lists import ListPage
from webgui.records.screens import Screen

MAX_CHANGES_SHOWN = 5


def detail(
    request: HttpRequest, caller: Caller, *, screen: Screen, key: Any, lists: Mapping[str, ListPage]
) -> HttpResponse:
    record = store.get(screen.kind, key)
    related = []
    for name, parameter in screen.related:
        other, query = lists[name], {parameter: key}
        if caller.may(other.right) and not (screen.kind is kinds.USERS and not record.member):
            related.append((other, address(name, **query), address(name, **query, size=10)))
    context = {
        "facts": list(_facts(screen, record)),
        "related": related,
        "buttons": list(_buttons(screen, record, caller)),
    }
    if caller.may(Right.OPERATE):
        context["next_step"] = checklist.next_step()
    return render(request, "webgui/detail.html", _about(screen, record) | context)


def past(request: HttpRequest, caller: Caller, *, screen: Screen, key: Any) -> HttpResponse:
    return History(screen.kind, key).respond(request, caller, **_about(screen, store.get(screen.kind, key)))


def new(request: HttpRequest, caller: Caller, *, screen: Screen) -> HttpResponse:
    def create(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller) as register:
            return register.create(kind, form.read(kind.shape))

    kind = screen.kind
    preset = {name: request.GET[name] for name in (*kind.links, "role") if name in request.GET}
    form = screen.form(request.POST or None, None, preset)
    if change := form.submit(create):
        messages.success(request, f"{kind.title(change.new)} was created.")
        if form.cleaned_data.get("invite"):
            context = {"invitation": invitations.invite(request, caller, change.new.code), **_about(screen, change.new)}
            return render(request, "webgui/invited.html", context)
        if "another" in request.POST:
            return redirect(request.get_full_path())
        return redirect(f"{screen.name}-detail", kind.key_of(change.new))
    context = {"form": form, "title": f"New {kind.label}", "back": address(screen.name), "offers_another": True}
    return render(request, "webgui/form.html", context | {"crumbs": [(screen.title, address(screen.name))]})


def edit(request: HttpRequest, caller: Caller, *, screen: Screen, key: Any) -> HttpResponse:
    def change(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller, confirm=form.confirms) as register:
            return register.change(kind, key, fields_of(form.read(kind.change_shape)))

    kind = screen.kind
    record = store.get(kind, key)
    if record.state == kind.final_state:
        raise kind.ended(record=kind.title(record))
    if kind is kinds.USERS and key == caller.code:
        raise refusals.OWN_PROFILE(user=key)
    form, about = screen.form(request.POST or None, record, None), _about(screen, record)
    if changed := form.submit(change):
        messages.success(request, f"{kind.title(changed.new)} was saved." if changed.done else "Nothing was different.")
        return redirect(about["url"])
    context = {"form": form, "title": f"Edit {kind.label} {about['heading']}", "back": about["url"]}
    context |= {"crumbs": _crumbs(screen, record), "warnings": list(_warnings(screen, record))}
    if form.is_stale:
        revising = [
            f"{kind.name}.{done}" for done in ("changed", *(offered.done for offered in kind.switches.values()))
        ]
        latest = history.history_of(kind, key).filter(action__in=revising).order_by("-id")
        missed = min(MAX_CHANGES_SHOWN, max(1, record.revision - form.cleaned_data["revision"]))
        context["missed"] = [(entry, describe_changes(entry.old, entry.new)) for entry in latest[:missed]]
    return render(request, "webgui/form.html", context)


def switch(request: HttpRequest, caller: Caller, *, screen: Screen, key: Any, action: str) -> HttpResponse:
    def do(turn: Turn) -> Change[Any]:
        with editing(turn, actor=caller) as register:
            return register.switch(kind, key, action, revision=form.cleaned_data["revision"])

    def rehearse() -> list[str]:
        journal = service(Journal)
        with snapshot():
            Register.rehearsal(journal.references, actor=caller, now=journal.clock.now()).switch(kind, key, action)
        return list(_consequences(screen, record, action))

    kind = screen.kind
    record = store.get(kind, key)
    form, about = ConfirmationForm(request, revision=record.revision), _about(screen, record)
    if change := form.submit(do):
        messages.success(request, f"{kind.title(record)} was {change.done}.")
        return redirect(about["url"])
    verb = Button(action.capitalize(), about["url"], "btn-primary" if action == "activate" else "btn-danger")
    title = f"{verb.label} {kind.label} {about['heading']}?"
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=_crumbs(screen, record))


def _about(screen: Screen, record: Any) -> dict[str, Any]:
    key = screen.kind.key_of(record)
    heading = record.name if screen.kind is kinds.CONTRACTS else key
    return {
        "screen": screen,
        "record": record,
        "heading": heading,
        "subheading": getattr(record, "product", record.name if record.name != heading else ""),
        "state": screen.state(record),
        "url": address(f"{screen.name}-detail", key),
        "history_url": address(f"{screen.name}-history", key),
        "crumbs": [(screen.title, address(screen.name))],
    }


def _crumbs(screen: Screen, record: Any) -> list[tuple[str, str]]:
    about = _about(screen, record)
    return [*about["crumbs"], (about["heading"], about["url"])]


def _facts(screen: Screen, record: Any) -> Iterator[tuple[str, str, object]]:
    """Each a section's heading or nothing, a label and a value."""
    if not screen.kind.has_code:
        yield "", "Id", screen.kind.key_of(record)
    for name, field in screen.form.base_fields.items():
        if name == "member" and not record.member:
            return  # The rest is for traders.
        if name != "state" and not screen.hides(record, name):
            yield getattr(field, "heading", ""), screen.label(name), screen.value(record, name, at_most=None)


def _buttons(screen: Screen, record: Any, caller: Caller) -> Iterator[Button]:
    kind, key = screen.kind, screen.kind.key_of(record)
    if record.state == kind.final_state or (kind is kinds.USERS and key == caller.code):
        return
    if caller.may(Right.OPERATE):
        yield Button("Edit", address(f"{screen.name}-edit", key), "btn-primary")
        if target := screen.halt_target(record):
            listing = service(Journal).references[Listing]
            for verb in ("halt", "resume"):
                with suppress(Refusal):
                    halts.switches(listing, halts.HaltTarget(**target), to_halt=verb == "halt")  # type: ignore[arg-type]
                    yield Button(verb.capitalize(), address(verb, **target))
        if kind is kinds.MEMBERS:
            for verb in ("hibernate", "delete"):
                yield Button(f"{verb.capitalize()} orders", address("withdraw", member=key, action=verb))
    for action, offered in kind.switches.items():
        if (offered.state != record.state or kind.may_repeat(caller, record, action)) and caller.may(offered.right):
            style = "btn-outline-danger" if offered.state == kind.final_state else ""
            yield Button(action.capitalize(), address(f"{screen.name}-{action}", key), style)


def _consequences(screen: Screen, record: Any, action: str) -> Iterator[str]:
    kind, orders = screen.kind, screen.kind.orders(record)
    if action == "activate":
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


def _warnings(screen: Screen, record: Any) -> Iterator[tuple[str, Button | None]]:
    """What stands in the way of an edit, and how many orders it concerns."""
    kind, key = screen.kind, screen.kind.key_of(record)
    listing = service(Journal).references[Listing]
    if kind is kinds.PRODUCTS and record.state == "active":
        text = "While the product is active, only its cash check and its settlement window can be changed."
        yield text, Button("Deactivate", address(f"{screen.name}-deactivate", key))
    if kind is kinds.DELIVERY_AREAS and not listing.is_halted and (key, None) not in listing.halts:
        yield (
            "A delivery area can be changed only while it is halted.",
            Button("Halt", address("halt", scope="area", area=key)),
        )
    effect = {
        kinds.PRODUCTS: "An order outside new ranges cannot be activated.",
        kinds.CONTRACTS: "Its close deletes whatever is open then.",
        kinds.DELIVERY_AREAS: "It can move to another market area only with none.",
        kinds.GROUPS: "A product or an area with open orders cannot be taken away.",
        kinds.USERS: "A group, a product or an area with open orders cannot be taken away.",
    }.get(kind)
    if effect and (count := count_open(**kind.orders(record))):
        yield f"This {kind.label} has {counted(count, 'open order')}. {effect}", None
