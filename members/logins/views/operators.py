"""The login settings, and what operators do to another user's login."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.forms import model_to_dict
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize

from base.clock import real_now
from base.errors import MALFORMED, Refusal
from base.wire import CODE, whole_number
from members.access import PageRequest, page
from members.directory import Caller, Directory
from members.logins import actions, invitations, mail, queries, tokens
from members.logins.forms import PolicyForm
from members.logins.models import Policy
from members.logins.policy import PolicyChange, change_policy
from members.roles import Right

TOKENS_A_PAGE = 100


@page(Right.SUPERVISE)
def login_settings(request: PageRequest, caller: Caller) -> HttpResponse:
    _guard_change(request, caller)
    policy = Policy.current()
    form = PolicyForm.of(request, **model_to_dict(policy))
    for field in form.fields.values():
        field.disabled = not caller.may(Right.OPERATE)
    if form.is_valid():
        with form.showing_refusals():
            with request.journal.turn() as turn:
                change_policy(turn, actor=caller, change=PolicyChange(**form.cleaned_data))
            messages.success(request, "The login settings are saved.")
            return redirect("login-settings")
    context = {
        "form": form,
        "is_stale": str(form["revision"].value()) != str(policy.revision),
        "uninvited": queries.uninvited().count(),
        "invited": queries.invited_by(caller.code).count() if caller.may(Right.OPERATE) else 0,
        "held": queries.held_tokens().count(),
        "most": actions.MAX_INVITATIONS_AT_ONCE,
    }
    return render(request, "members/logins/settings.html", context)


@page(Right.OPERATE)
def invite_all(request: PageRequest, caller: Caller) -> HttpResponse:
    """A POST invites. The links are on the page that it leads to, so a reload or Back finds them and sends nothing."""
    if request.method == "POST":
        if request.POST.get("action") == "mail-again":
            count = invitations.mail_again(caller)
            messages.success(request, f"{count:,} mail{pluralize(count, ' is,s are')} queued again.")
        else:
            count = len(invitations.invite_all(request, caller))
            messages.success(request, f"{count:,} user{pluralize(count, ' is,s are')} invited.")
        return redirect("invite-all")
    users = Paginator(queries.invited_by(caller.code), actions.MAX_INVITATIONS_AT_ONCE).get_page(
        request.GET.get("page")
    )
    shown = invitations.shown_again(request, list(users))
    under_way = [each.mail for each in shown if each.mail and each.mail.is_under_way]
    context = {
        "page": users,
        "invitations": shown,
        "under_way": under_way,
        "unreached": queries.unreached(caller.code).count(),
        "uninvited": queries.uninvited().count(),
    }
    return render(request, "members/logins/invited.html", context)


@page(Right.SUPERVISE)
def held_tokens(request: PageRequest, caller: Caller) -> HttpResponse:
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
        request, "members/logins/held_tokens.html", {"tokens": held, "crumbs": [("Login settings", "/login-settings/")]}
    )


def _decide_on_held(request: PageRequest, caller: Caller) -> str:
    action, user = request.POST.get("action"), request.POST.get("user", "")
    token_id = whole_number(request.POST.get("token", ""))
    with request.journal.turn() as turn:
        if action == "release-all":
            return _released(tokens.release_tokens(turn, actor=caller))
        if action == "release" and CODE.fullmatch(user):
            return _released(tokens.release_tokens(turn, actor=caller, user=user))
        if action == "revoke" and CODE.fullmatch(user) and token_id is not None:
            token = tokens.revoke_token(turn, actor=caller, user=user, token_id=token_id, real_time=real_now())
            return f"Token {token.name} is revoked."
        raise MALFORMED(cause="it names no action of this page")


def _released(count: int) -> str:
    return "1 token is released." if count == 1 else f"{count:,} tokens are released."


@page(Right.SUPERVISE)
def user_panel(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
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
    return render(request, "members/logins/user_panel.html", context | _link_and_mail(request, caller, code) | outcome)


def _link_and_mail(request: PageRequest, caller: Caller, code: str) -> dict[str, object]:
    invited = list(queries.invited_by(caller.code).filter(code=code)) if caller.may(Right.OPERATE) else []
    row = queries.mails().filter(user=code, link_until__isnull=False).order_by("id").last()
    last = mail.show(row) if row else None
    return {
        "invitation": next(iter(invitations.shown_again(request, invited)), None),
        "last_mail": last,
        "under_way": [last] if last and last.is_under_way else [],
    }


def _guard_change(request: PageRequest, caller: Caller) -> None:
    if request.method == "POST":
        request.references[Directory].require(caller, Right.OPERATE)


def _carry_out(request: PageRequest, caller: Caller, user: str) -> dict[str, object]:
    action, token_id = request.POST.get("action"), whole_number(request.POST.get("token", ""))
    if action == "invite":
        return {"invitation": invitations.invite(request, caller, user), "program": settings.PROGRAM}
    with request.journal.turn() as turn:
        if action == "unlock":
            actions.unlock(turn, actor=caller, user=user)
            return {"done": f"{user} is unlocked."}
        if action == "reset-factor":
            actions.reset_factor(turn, actor=caller, user=user)
            return {"done": f"The second factor of {user} is removed."}
        if action == "release":
            return {"done": _released(tokens.release_tokens(turn, actor=caller, user=user))}
        if action == "revoke" and token_id is not None:
            token = tokens.revoke_token(turn, actor=caller, user=user, token_id=token_id, real_time=real_now())
            return {"done": f"Token {token.name} is revoked."}
        if action in ("exempt", "throttle") and token_id is not None:
            token = tokens.set_exempt(turn, actor=caller, user=user, token_id=token_id, is_exempt=action == "exempt")
            return {"done": f"Token {token.name} is {'exempt from throttling' if token.is_exempt else 'throttled'}."}
        raise MALFORMED(cause="it names no action of this panel")
