"""On this page a trader chooses what a restriction does to open orders."""

from django import forms
from django.http import HttpResponse
from msgspec.structs import asdict

from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from throttling.actions.order_actions import ThrottlingActionsChange, actions_of, set_actions
from throttling.models import MemberAction, UserAction
from webgui.common.action_pages import FormPage
from webgui.common.fields import choice
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.routes import page_at

PAGE = "throttling/actions.html"


class ActionsForm(ActionForm):
    user_action = choice("Your action", UserAction.Value.choices)
    member_action = choice(
        "The member's action", MemberAction.Value.choices, "All its traders share this. The last to change it decides."
    )
    shown = forms.CharField(widget=forms.HiddenInput, required=False)

    def sent(self) -> ThrottlingActionsChange:
        """Include the member's action only if it was touched, or saving would undo a colleague's newer choice."""
        typed = self.cleaned_data
        is_touched = typed["member_action"] != typed["shown"]
        return ThrottlingActionsChange(typed["user_action"], typed["member_action"] if is_touched else None)


@page_at("throttling/actions/", Right.READ_ORDERS, name="throttling-actions")
def actions_page(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("your action", lambda: actions_of(caller, caller.member), lambda both: both.user_action)
    form = ActionsForm(request.POST or None, initial=asdict(shown.value) | {"shown": shown.value.member_action})
    editor = FormPage(request, "", [], form, record=shown, right_to_save=Right.TRADE, back=request.path, template=PAGE)
    return editor.respond(
        lambda turn: set_actions(turn, actor=caller, change=form.sent()),
        "The throttling actions were saved.",
        member=caller.member,
    )
