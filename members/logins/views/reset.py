"""Setting a password by a link: after an invitation, or when it is forgotten."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from base.services import service
from journal.journal import Journal
from members.logins import actions, attempts, links, mail, passwords
from members.logins.counters import check_resets
from members.logins.forms import NewPasswordForm, ResetForm


@never_cache
def ask_for_link(request: HttpRequest) -> HttpResponse:
    if not mail.can_send():
        return render(request, "members/logins/reset_without_mail.html", {"program": settings.PROGRAM})
    form, client = ResetForm.of(request), attempts.client(request)
    if form.is_valid():
        with form.showing_refusals():
            check_resets(form.cleaned_data["email"], client)  # So that a flood of requests takes no turns.
            with service(Journal).turn() as turn:
                actions.request_reset(turn, email=form.cleaned_data["email"], client=client)
            promise = "If that address is a user's, a link is on its way. It works for an hour."
            messages.success(request, f"{promise} If none arrives, ask an operator, who can see why.")
            return redirect("reset-password")
    return render(request, "members/logins/reset.html", {"form": form, "has_mail_server": settings.HAS_MAIL_SERVER})


@never_cache
@sensitive_post_parameters()
def set_password(request: HttpRequest, token: str) -> HttpResponse:
    form, user = NewPasswordForm.of(request), links.holder_of(token)
    if user is None:
        messages.warning(request, "That link has been used, or is no longer valid. Ask for a new one.")
        return redirect("reset-password")
    if form.is_valid():
        with form.showing_refusals():
            new = passwords.prepare(user, form.cleaned_data["new_password"])
            with service(Journal).turn() as turn:
                actions.set_password(turn, user=user.code, new=new, by="link")
            revoked = " Any API tokens of yours are revoked." if user.has_usable_password() else ""
            messages.success(request, f"Your password is set. Use it from now on.{revoked}")
            return redirect("login")
    return render(request, "members/logins/set_password.html", {"form": form, "holder": user, "email": user.email})
