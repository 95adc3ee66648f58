"""Delete and Delete All. Each says what will go, and deletes only if that is still what would."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from zlib import crc32

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from auctions import desk, queries
from auctions.actions import orders
from auctions.actions.sessions import check_open
from auctions.kinds import LINEAR, Kind
from auctions.models import Session
from auctions.refusals import ORDERS_CHANGED_SINCE
from auctions.shapes import OrderChange
from base.errors import INVALID_FIELD, Refusal
from base.services import service
from base.wire import Input, Label, encode, parse_query
from journal.journal import Journal
from journal.turn import Turn
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from throttling.errands import Errand
from webgui.auctions import parts
from webgui.cells import Button, counted
from webgui.confirmation import ConfirmationForm, confirm


class Scope(Input, frozen=True):
    portfolio: Label | None = None
    level: Label | None = None


@page(Right.READ_ORDERS)
def delete(request: HttpRequest, caller: Caller, session_id: int, order_id: int, kind: Kind) -> HttpResponse:
    session = _session(caller, session_id)

    def describe(doomed: Sequence[Any]) -> list[str]:
        order, *descendants = doomed
        said = [f"This deletes {kind.name} order {order.id} of {order.portfolio} in {order.level}."]
        if kind is LINEAR:
            curves = sum(len(whole.curves) for whole in kind.load(session, ids=[order.id]))
            said.append(f"The whole order goes: {counted(curves, 'curve')}, one for each period.")
        if descendants:
            said.append(f"It also deletes {orders.name_descendants(descendants)}.")
        return said

    doomed = partial(orders.doomed, session, caller, kind, order_id)
    action = partial(orders.delete_one, kind=kind, order_id=order_id, confirm=True)
    return _ask(request, caller, session, kind, "Delete", doomed, describe, action)


@page(Right.READ_ORDERS)
def delete_all(request: HttpRequest, caller: Caller, session_id: int, kind: Kind) -> HttpResponse:
    session = _session(caller, session_id)
    scope = parse_query({name: request.GET.get(name, "") for name in Scope.__struct_fields__}, Scope)
    portfolio, level = scope.portfolio, scope.level

    def doomed() -> list[Any]:
        if not (portfolio or caller.member):
            raise INVALID_FIELD(field="Portfolio", cause="must be chosen first, in the filter above the orders")
        return orders.all_doomed(session, caller, kind, portfolio=portfolio, level=level)

    def describe(found: Sequence[Any]) -> list[str]:
        whose = portfolio or "every portfolio that you may change"
        count = counted(len(found), f"{kind.name} order")
        return [f"This deletes {count}: all of {whose}, in {level or 'every bidding level'}."]

    action = partial(orders.delete_all, kind=kind, portfolio=portfolio, level=level)
    return _ask(request, caller, session, kind, "Delete All", doomed, describe, action)


def _session(caller: Caller, session_id: int) -> Session:
    service(Journal).references[Directory].require(caller, orders.right_to_delete(caller))
    return queries.find_session(session_id)


def _ask(
    request: HttpRequest,
    caller: Caller,
    session: Session,
    kind: Kind,
    verb: str,
    doomed: Callable[[], list[Any]],
    describe: Callable[[Sequence[Any]], list[str]],
    action: Callable[..., list[OrderChange]],
) -> HttpResponse:
    form = ConfirmationForm(request)

    def delete_as_shown(turn: Turn, **arguments: object) -> list[OrderChange]:
        found = doomed()
        turn.count_work(len(found) // orders.ORDERS_PER_WORK)
        if _revision(found) != form.cleaned_data["revision"]:
            raise ORDERS_CHANGED_SINCE()
        return action(turn, **arguments)

    def rehearse() -> list[str]:
        check_open(session, service(Journal).clock.now())
        if not (found := doomed()):
            raise INVALID_FIELD(field=verb, cause=f"finds no {kind.name} order that you may delete")
        form.initial["revision"] = _revision(found)
        return [*describe(found), f"The session is {session.title}. A deletion cannot be undone."]

    if form.is_valid():
        try:
            gone = desk.delete(Errand(caller), delete_as_shown, session.id)
        except Refusal as refusal:
            form.refusal = refusal
        else:
            messages.success(request, f"Deleted {counted(len(gone), f'{kind.name} order')}.")
            return redirect(parts.url(session, kind) if parts.may_open(caller, session, kind) else "auction-overview")
    button = Button(verb, parts.url(session, kind), "btn-danger")
    return confirm(request, form, title=verb, verb=button, rehearse=rehearse, crumbs=parts.crumbs(session, kind))


def _revision(found: Sequence[Any]) -> int:
    return crc32(encode([(order.id, order.version) for order in found])) + 1
