"""This page asks before an operator hibernates or deletes a member's orders."""

from functools import partial
from operator import attrgetter

from django.http import HttpResponse

from base.text import counted
from base.units import price_text, quantity_text
from base.wire import parse_query
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller, Directory
from members.roles import Right
from trading.models import Order
from trading.orders import supervision
from trading.orders.supervision import Withdrawal
from trading.queries import find_order
from webgui.common.action_pages import ConfirmationPage
from webgui.common.cells import address
from webgui.common.forms import ShownRecord
from webgui.common.routes import page_at
from webgui.trading.orders import STATES


@page_at("orders/withdraw/", Right.OPERATE, name="withdraw")
def withdraw(request: PageRequest, caller: Caller) -> HttpResponse:
    def consequences() -> list[str]:
        request.references[Directory].check_member(member)
        count = supervision.count(request.references[Listing], member, withdrawal)
        kind = "active order" if withdrawal.action == "hibernate" else "open order"
        only = ", ".join(
            f"{name.replace('_', ' ')} {STATES.get(value, value) if name == 'state' else value}"
            for name, value in asked.items()
            if name != "action" and value
        )
        return [
            f"This {withdrawal.action}s {counted(count, kind)} of member {member}"
            + (f": {only}." if only else ", in every product and area."),
            _terms(shown.value) if shown else "It also takes any such order that is entered before you confirm.",
            "The member is told. "
            + ("It can activate them again." if withdrawal.action == "hibernate" else "This cannot be undone."),
        ]

    asked = request.GET.dict()
    member = asked.pop("member", "")
    withdrawal = parse_query(asked, Withdrawal)
    key = withdrawal.order
    owner = caller.visible.narrowed(member)
    shown = ShownRecord(f"order {key}", partial(find_order, owner, key), attrgetter("revision")) if key else None
    # Only the deletion of one order is checked. Otherwise a member that keeps trading could hold off the operator.
    record = shown if withdrawal.action == "delete" else None
    verb, crumbs = withdrawal.action.capitalize(), [("Orders", address("orders"))]
    title, back = f"{verb} {f'order {key}' if key else 'orders'}?", address("orders", member=member)
    return ConfirmationPage(request, title, crumbs, verb, consequences, record=record, back=back).respond(
        partial(supervision.withdraw, actor=caller, member=member, withdrawal=withdrawal),
        lambda done: f"You have {withdrawal.action}d {counted(done.count, 'order')} of {member}.",
    )


def _terms(order: Order) -> str:
    span = order.contract.name + (f" to {order.last_contract.name}" if order.last_contract else "")
    terms = f"{order.side} {quantity_text(order.quantity)} MW at {price_text(order.price)}"
    return f"The order is {terms}, for {span} in {order.area_id}."
