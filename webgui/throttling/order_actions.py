"""A trader's choice of what a restriction does to open orders."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from throttling.actions.order_actions import ThrottlingActionsChange, actions_of, set_actions
from throttling.models import MemberAction, UserAction
from webgui.forms import ActionForm, choice


class ActionsForm(ActionForm):
    user_action = choice("Your action", UserAction.Value.choices)
    member_action = choice(
        "The member's action", MemberAction.Value.choices, "All its traders share this. The last to change it decides."
    )
    shown = forms.CharField(widget=forms.HiddenInput, required=False)

    def sent(self) -> ThrottlingActionsChange:
        """The member's action only if it was touched, or saving would undo a colleague's newer choice."""
        typed = self.cleaned_data
        is_touched = typed["member_action"] != typed["shown"]
        return ThrottlingActionsChange(typed["user_action"], typed["member_action"] if is_touched else None)


@page(Right.READ_ORDERS)
def actions_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    if request.method == "POST":
        service(Journal).references[Directory].require(caller, Right.TRADE)
    actions = actions_of(caller, caller.member)
    form = ActionsForm(request.POST or None, initial=asdict(actions) | {"shown": actions.member_action})
    for field in form.fields.values():
        field.disabled = not caller.may(Right.TRADE)
    if form.submit(lambda turn: set_actions(turn, actor=caller, change=form.sent())):
        messages.success(request, "The throttling actions were saved.")
        return redirect("throttling-actions")
    return render(request, "throttling/actions.html", {"form": form, "member": caller.member})
