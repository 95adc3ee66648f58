"""The question before an operator hibernates or deletes a member's orders."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from base.services import service
from base.wire import parse_query
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from trading import supervision
from trading.supervision import Withdrawal
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm


@page(Right.OPERATE)
def withdraw(request: HttpRequest, caller: Caller) -> HttpResponse:
    def rehearse() -> list[str]:
        service(Journal).references[Directory].check_member(member)
        count = supervision.count(service(Journal).references[Listing], member, withdrawal)
        kind = "active order" if withdrawal.action == "hibernate" else "open order"
        only = ", ".join(
            f"{name.replace('_', ' ')} {asked[name]}" for name in asked if name != "action" and asked[name]
        )
        return [
            f"This {withdrawal.action}s {counted(count, kind)} of member {member}"
            + (f": {only}." if only else ", in every product and area."),
            "The member is told. "
            + ("It can activate them again." if withdrawal.action == "hibernate" else "This cannot be undone."),
        ]

    asked = {name: str(request.GET[name]) for name in request.GET}
    member = asked.pop("member", "")
    withdrawal, form = parse_query(asked, Withdrawal), ConfirmationForm(request)
    back = address("orders", member=member)
    if done := form.submit(lambda turn: supervision.withdraw(turn, actor=caller, member=member, withdrawal=withdrawal)):
        messages.success(request, f"You have {withdrawal.action}d {counted(done.count, 'order')} of {member}.")
        return redirect(back)
    verb = Button(withdrawal.action.capitalize(), back, "btn-danger")
    title = f"{verb.label} {f'order {withdrawal.order}' if withdrawal.order else 'orders'}?"
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=[("Orders", address("orders"))])
