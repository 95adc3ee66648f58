"""The pages Delete and Delete All name the orders that will go, and delete only if those are still the same."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from zlib import crc32

from django.http import HttpResponse

from auctions import queries, submission
from auctions.actions import orders
from auctions.actions.sessions import check_open
from auctions.kinds import LINEAR, BidKind
from auctions.models import Session
from auctions.refusals import ORDERS_CHANGED_SINCE
from auctions.schemas import OrderChange
from base.errors import INVALID_FIELD, Refusal
from base.text import counted
from base.wire import Input, Label, encode, parse_query
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate.queued_call import QueuedCall
from webgui.auctions import parts
from webgui.common.action_pages import ConfirmationPage, OwnTurn
from webgui.common.cells import address
from webgui.common.forms import ShownRecord


class Scope(Input, frozen=True):
    portfolio: Label | None = None
    level: Label | None = None


@parts.page_for_each_kind("<int:order_id>/delete/", Right.READ_ORDERS, "delete")
def delete(request: PageRequest, caller: Caller, session_id: int, order_id: int, kind: BidKind) -> HttpResponse:
    session = _session(request, session_id)

    def describe(doomed: Sequence[Any]) -> list[str]:
        order, *others = doomed
        said = [f"This deletes {kind.name} order {order.id} of {order.portfolio} in {order.level}."]
        if kind is LINEAR:
            curves = sum(len(whole.curves) for whole in kind.load(session, ids=[order.id]))
            said.append(f"The whole order goes: {counted(curves, 'curve')}, one for each period.")
        if others:
            said.append(f"It also deletes {orders.name_others(others)}.")
        return said

    doomed = partial(orders.doomed, session, caller, kind, order_id)
    action = partial(orders.delete_one, kind=kind, order_id=order_id, confirm=True)
    return _ask(request, caller, session, kind, "Delete", doomed, describe, action)


@parts.page_for_each_kind("delete/", Right.READ_ORDERS, "delete-all")
def delete_all(request: PageRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
    session = _session(request, session_id)
    scope = parse_query({name: request.GET.get(name, "") for name in Scope.__struct_fields__}, Scope)
    portfolio, level = scope.portfolio, scope.level

    def doomed() -> list[Any]:
        if not (portfolio or caller.member):
            raise INVALID_FIELD(field="Portfolio", cause="must be chosen first, in the filter above the orders")
        try:
            return orders.all_doomed(session, caller, kind, portfolio=portfolio, level=level)
        except Refusal as refusal:  # Its message starts with the API's name of a filter.
            subject = f"The portfolio {portfolio}" if refusal.field == "portfolio" else "The bidding level"
            raise INVALID_FIELD(field=subject, cause=refusal.message.partition(" ")[2].removesuffix(".")) from None

    def describe(found: Sequence[Any]) -> list[str]:
        whose = portfolio or "every portfolio that you may change"
        count = counted(len(found), f"{kind.name} order")
        return [f"This deletes {count}: all of {whose}, in {level or 'every bidding level'}."]

    action = partial(orders.delete_all, kind=kind, portfolio=portfolio, level=level)
    return _ask(request, caller, session, kind, "Delete All", doomed, describe, action)


def _session(request: PageRequest, session_id: int) -> Session:
    request.references[Directory].require(request.caller, orders.right_to_delete(request.caller))
    return queries.find_session(session_id)


def _ask(
    request: PageRequest,
    caller: Caller,
    session: Session,
    kind: BidKind,
    verb: str,
    doomed: Callable[[], list[Any]],
    describe: Callable[[Sequence[Any]], list[str]],
    action: Callable[..., list[OrderChange]],
) -> HttpResponse:
    def revision() -> int:
        with suppress(Refusal):  # The page then says why nothing can be deleted.
            return _revision(doomed())
        return 0

    def delete_as_shown(turn: Turn, **arguments: object) -> list[OrderChange]:
        found = doomed()
        turn.count_work(len(found) // orders.ORDERS_PER_WORK)
        if str(_revision(found)) != question.form.cleaned_data["revision"]:
            raise ORDERS_CHANGED_SINCE()
        return action(turn, **arguments)

    def consequences() -> list[str]:
        check_open(session, request.journal.clock.now())
        if not (found := doomed()):
            raise INVALID_FIELD(field=verb, cause=f"finds no {kind.name} order that you may delete")
        question.form.initial["revision"] = _revision(found)
        return [*describe(found), f"The session is {session.title}. A deletion cannot be undone."]

    shown = ShownRecord("these orders", revision)
    question = ConfirmationPage(request, verb, parts.crumbs(session, kind), verb, consequences, record=shown)
    return question.respond(
        OwnTurn(lambda: submission.delete(QueuedCall(caller), delete_as_shown, session.id)),
        lambda gone: f"Deleted {counted(len(gone), f'{kind.name} order')}.",
        then=lambda _: question.back if parts.may_open(caller, session, kind) else address("auction-overview"),
    )


def _revision(found: Sequence[Any]) -> int:
    return crc32(encode([(order.id, order.version) for order in found])) + 1
