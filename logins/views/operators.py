"""The login settings, and what operators do to another user's login."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from base.errors import MALFORMED, Refusal
from base.services import service
from base.wire import CODE, whole_number
from journal.journal import Journal
from logins import actions, invitations, mail, queries, tokens
from logins.forms import PolicyForm
from logins.models import Policy
from logins.policy import PolicyChange, change_policy
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right

TOKENS_A_PAGE = 100


@page(Right.SUPERVISE)
def login_settings(request: HttpRequest, caller: Caller) -> HttpResponse:
    _guard_change(request, caller)
    policy = Policy.current()
    form = PolicyForm.of(request, **model_to_dict(policy))
    for field in form.fields.values():
        field.disabled = not caller.may(Right.OPERATE)
    if form.is_valid():
        with form.showing_refusals():
            with service(Journal).turn() as turn:
                change_policy(turn, actor=caller, change=PolicyChange(**form.cleaned_data))
            messages.success(request, "The login settings are saved.")
            return redirect("login-settings")
    context = {
        "form": form,
        "is_stale": str(form["revision"].value()) != str(policy.revision),
        "uninvited": queries.uninvited().count(),
        "held": queries.held_tokens().count(),
        "most": actions.MAX_INVITATIONS_AT_ONCE,
    }
    return render(request, "logins/settings.html", context)


@require_POST
@page(Right.OPERATE)
def invite_all(request: HttpRequest, caller: Caller) -> HttpResponse:
    context = {"invitations": invitations.invite_all(request, caller), "uninvited": queries.uninvited().count()}
    return render(request, "logins/invited.html", context)


@page(Right.SUPERVISE)
def held_tokens(request: HttpRequest, caller: Caller) -> HttpResponse:
    _guard_change(request, caller)
    if request.method == "POST":
        try:
            messages.success(request, _decide_on_held(request, caller))
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            messages.warning(request, refusal.message)
        return HttpResponse(headers={"HX-Refresh": "true"})
    held = Paginator(queries.held_tokens().select_related("user"), TOKENS_A_PAGE).get_page(request.GET.get("page"))
    return render(
        request, "logins/held_tokens.html", {"tokens": held, "crumbs": [("Login settings", "/login-settings/")]}
    )


def _decide_on_held(request: HttpRequest, caller: Caller) -> str:
    action, user = request.POST.get("action"), request.POST.get("user", "")
    token_id = whole_number(request.POST.get("token", ""))
    with service(Journal).turn() as turn:
        if action == "release-all":
            return _released(tokens.release_tokens(turn, actor=caller))
        if action == "release" and CODE.fullmatch(user):
            return _released(tokens.release_tokens(turn, actor=caller, user=user))
        if action == "revoke" and CODE.fullmatch(user) and token_id is not None:
            token = tokens.revoke_token(turn, actor=caller, user=user, token_id=token_id, real_time=timezone.now())
            return f"Token {token.name} is revoked."
        raise MALFORMED(cause="it names no action of this page")


def _released(count: int) -> str:
    return "1 token is released." if count == 1 else f"{count:,} tokens are released."


@page(Right.SUPERVISE)
def user_panel(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    """A fragment of the user's page. Its buttons post to it, and it answers with itself."""
    _guard_change(request, caller)
    outcome: dict[str, object] = {}
    if request.method == "POST":
        try:
            outcome = _carry_out(request, caller, code)
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            outcome = {"refused": refusal.message}
    user, own = queries.user_called(code), list(queries.tokens_of(code))
    context = {"holder": user, "state": queries.state_of(user), "tokens": own, "held": sum(t.is_held for t in own)}
    return render(request, "logins/user_panel.html", context | outcome)


def _guard_change(request: HttpRequest, caller: Caller) -> None:
    if request.method == "POST":
        service(Journal).references[Directory].require(caller, Right.OPERATE)


def _carry_out(request: HttpRequest, caller: Caller, user: str) -> dict[str, object]:
    action, token_id = request.POST.get("action"), whole_number(request.POST.get("token", ""))
    if action == "invite":
        return {
            "invitation": invitations.invite(request, caller, user),
            "has_mail_server": settings.HAS_MAIL_SERVER,
            "can_send_mail": mail.can_send(),
            "program": settings.PROGRAM,
        }
    with service(Journal).turn() as turn:
        if action == "unlock":
            actions.unlock(turn, actor=caller, user=user)
            return {"done": f"{user} is unlocked."}
        if action == "reset-factor":
            actions.reset_factor(turn, actor=caller, user=user)
            return {"done": f"The second factor of {user} is removed."}
        if action == "release":
            return {"done": _released(tokens.release_tokens(turn, actor=caller, user=user))}
        if action == "revoke" and token_id is not None:
            token = tokens.revoke_token(turn, actor=caller, user=user, token_id=token_id, real_time=timezone.now())
            return {"done": f"Token {token.name} is revoked."}
        if action in ("exempt", "throttle") and token_id is not None:
            token = tokens.set_exempt(turn, actor=caller, user=user, token_id=token_id, is_exempt=action == "exempt")
            return {"done": f"Token {token.name} is {'exempt from throttling' if token.is_exempt else 'throttled'}."}
        raise MALFORMED(cause="it names no action of this panel")
