"""A user's own pages."""

from django.contrib import auth, messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from base.clock import real_now
from base.errors import Refusal
from members.access import PageRequest, page
from members.connections.actions import PAGE_GRACE, set_page_action
from members.connections.queries import page_action
from members.directory import Caller
from members.logins import actions, attempts, passwords, queries
from members.logins import tokens as token_actions
from members.logins.counters import count_own_change
from members.logins.forms import ChangePasswordForm, DisconnectForm, FactorForm
from members.logins.sessions import HAS_FACTOR
from members.logins.views import enrolment, token_form
from members.roles import Right


@sensitive_post_parameters()
@page(Right.USE_ACCOUNT)
def account(request: PageRequest, caller: Caller) -> HttpResponse:
    form, user = ChangePasswordForm.of(request), queries.user_called(caller.code)
    if form.is_valid():
        with form.showing_refusals():
            attempts.confirm_password(request, user, form.cleaned_data["password"])
            new = passwords.prepare(user, form.cleaned_data["new_password"])
            with request.journal.turn() as turn:
                user = actions.set_password(turn, user=user.code, new=new, by="change")
            auth.update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed, and your other sessions have ended.")
            return redirect("account")
    context = {"form": form, "holder": user, "email": user.email, "state": queries.state_of(user)}
    if caller.may(Right.TRADE):
        choice = DisconnectForm(initial=dict.fromkeys(("disconnect_action", "revision"), page_action(caller)))
        context |= {"disconnect_form": choice, "grace": PAGE_GRACE.seconds}
    return render(request, "members/logins/account.html", context | {"groups": sorted(caller.groups)})


@require_POST
@page(Right.TRADE)
def disconnect_action(request: PageRequest, caller: Caller) -> HttpResponse:
    form = DisconnectForm.of(request)
    if form.is_valid():
        with request.journal.turn() as turn:
            count_own_change(caller.code)
            if form.cleaned_data["revision"] != page_action(caller):
                messages.error(
                    request, "Your choice was changed in another window, so nothing was saved. Choose again."
                )
                return redirect("account")
            set_page_action(turn, actor=caller, action=form.cleaned_data["disconnect_action"])
        messages.success(request, "Your choice for a lost connection is saved.")
    else:
        messages.error(request, "Choose one of the three actions for a lost connection. Nothing was changed.")
    return redirect("account")


@sensitive_post_parameters()
@page(Right.USE_ACCOUNT)
def second_factor(request: PageRequest, caller: Caller) -> HttpResponse:
    """Adds the factor, or removes the one that there is."""
    form, user = FactorForm.of(request), queries.user_called(caller.code)
    state = queries.state_of(user)
    if form.is_valid():
        with form.showing_refusals():
            attempts.confirm_password(request, user, form.cleaned_data["password"])
            if state.has_second_factor:
                attempts.confirm_code(request, user, form.cleaned_data["code"])
                with request.journal.turn() as turn:
                    actions.give_up_factor(turn, user=user.code)
            else:
                enrolment.accept(request, user, form.cleaned_data["code"])
            request.session.cycle_key()  # The change has ended every session. This one goes on under a new key.
            request.session[HAS_FACTOR] = not state.has_second_factor
            messages.success(request, f"Your second factor is {'off' if state.has_second_factor else 'on'}.")
            return redirect("account")
    offer = {} if state.has_second_factor else enrolment.offer(request, user)
    return render(
        request, "members/logins/second_factor.html", {"form": form, "email": user.email, "state": state, **offer}
    )


@sensitive_post_parameters()
@page(Right.USE_ACCOUNT)
def tokens(request: PageRequest, caller: Caller) -> HttpResponse:
    context = token_form.handle(request, caller, user=caller.code) | {
        "email": queries.user_called(caller.code).email,
        "tokens": queries.tokens_of(caller.code),
        "most": token_actions.MAX_TOKENS,
    }
    return render(request, "members/logins/tokens.html", context)


@require_POST
@page(Right.USE_ACCOUNT)
def revoke_token(request: PageRequest, caller: Caller, token_id: int) -> HttpResponse:
    try:
        with request.journal.turn() as turn:
            token = token_actions.revoke_token(
                turn, actor=caller, user=caller.code, token_id=token_id, real_time=real_now()
            )
        messages.success(request, f"Token {token.name} is revoked.")
    except Refusal as refusal:
        if refusal.status >= 500:
            raise
        messages.warning(request, refusal.message)
    return HttpResponse(headers={"HX-Redirect": reverse("tokens")})
