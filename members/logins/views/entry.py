"""Logging in and out. A session is authenticated only after the last step, so nothing else need know of the steps."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import timedelta

from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST, require_safe

from base.clock import instant_text, real_now
from base.services import service
from journal.journal import Journal
from members.logins import actions, attempts, known_browsers, passwords, queries
from members.logins.forms import CodeForm, LoginForm, NewPasswordForm
from members.logins.models import MAX_PASSWORD_AGE, Credentials, Policy
from members.logins.sessions import HAS_FACTOR, LOGIN_TIME
from members.logins.views import enrolment
from members.models import User

SALT = "logins.views.entry"
"""A change of this text would void the logins that await their second step."""
PENDING = "pending_login"
WARN_BEFORE_EXPIRY = timedelta(days=7)


@dataclass(frozen=True)
class Pending:
    """A login whose password was right."""

    user: str
    seal: str
    ends: float
    destination: str
    has_factor: bool = False


Step = Callable[[HttpRequest, User, Pending], HttpResponse]


@never_cache
@sensitive_post_parameters()
def login(request: HttpRequest) -> HttpResponse:
    form, destination = LoginForm.of(request), _destination(request)
    if form.is_valid():
        with form.showing_refusals():
            user = attempts.identify(request, form.cleaned_data["username"], form.cleaned_data["password"])
            auth.logout(request)  # Whoever used this browser before, or planted its session.
            ends = (real_now() + LOGIN_TIME).timestamp()
            return _go_on(request, user, Pending(user.code, _seal(user), ends, destination))
    return render(request, "members/logins/login.html", {"form": form, "next": destination})


@never_cache
@sensitive_post_parameters()
def next_step(request: HttpRequest) -> HttpResponse:
    """One address for all steps, so that none can be skipped by asking for another."""
    if PENDING not in request.session:
        return redirect("home")
    pending = Pending(**request.session[PENDING])
    user = queries.user_called(pending.user)
    if not user.is_active or pending.seal != _seal(user) or pending.ends <= real_now().timestamp():
        request.session.flush()
        messages.warning(request, "That login has lapsed. Start again.")
        return redirect("login")
    return (_step_due(user, pending) or _finish)(request, user, pending)


@require_POST
def logout(request: HttpRequest) -> HttpResponse:
    user, session = request.user.pk, request.session.session_key or ""
    auth.logout(request)
    if user:
        with service(Journal).turn() as turn:
            actions.record_logout(turn, user=user, session=session)
        messages.success(request, "You are logged out.")
    return redirect("login")


@require_safe
def notice(request: HttpRequest) -> HttpResponse:
    return render(request, "members/logins/notice.html", {"notice": Policy.current().notice})


def _destination(request: HttpRequest) -> str:
    wanted = request.POST.get("next") or request.GET.get("next", "")
    is_here = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return wanted if is_here else reverse("home")


def _seal(user: User) -> str:
    """Changes with the password and the second factor, which ends the logins that were begun before."""
    return salted_hmac(SALT, user.password + Credentials.of(user).factor_key, algorithm="sha256").hexdigest()


def _step_due(user: User, pending: Pending) -> Step | None:
    state = queries.state_of(user)
    if state.has_second_factor and not pending.has_factor:
        return _ask_code
    if state.password_has_expired:
        return _renew_password
    return _enrol if state.needs_second_factor and not state.has_second_factor else None


def _go_on(request: HttpRequest, user: User, pending: Pending) -> HttpResponse:
    if not _step_due(user, pending):
        return _finish(request, user, pending)
    request.session[PENDING] = asdict(replace(pending, seal=_seal(user)))
    return redirect("login-step")


def _ask_code(request: HttpRequest, user: User, pending: Pending) -> HttpResponse:
    form = CodeForm.of(request)
    if form.is_valid():
        with form.showing_refusals():
            attempts.confirm_code(request, user, form.cleaned_data["code"])
            return _go_on(request, user, replace(pending, has_factor=True))
    return render(request, "members/logins/step_code.html", {"form": form})


def _renew_password(request: HttpRequest, user: User, pending: Pending) -> HttpResponse:
    form = NewPasswordForm.of(request)
    if form.is_valid():
        with form.showing_refusals():
            new = passwords.prepare(user, form.cleaned_data["new_password"])
            with service(Journal).turn() as turn:
                user = actions.set_password(turn, user=user.code, new=new, by="expiry")
            return _go_on(request, user, pending)
    context = {"form": form, "email": user.email, "days": MAX_PASSWORD_AGE.days}
    return render(request, "members/logins/step_password.html", context)


def _enrol(request: HttpRequest, user: User, pending: Pending) -> HttpResponse:
    form = CodeForm.of(request)
    if form.is_valid():
        with form.showing_refusals():
            user = enrolment.accept(request, user, form.cleaned_data["code"])
            return _go_on(request, user, replace(pending, has_factor=True))
    return render(request, "members/logins/step_enrol.html", {"form": form, **enrolment.offer(request, user)})


def _finish(request: HttpRequest, user: User, pending: Pending) -> HttpResponse:
    with service(Journal).turn() as turn:
        losses = actions.record_login(turn, user=user, client=attempts.client(request))
    request.session.pop(PENDING, None)
    auth.login(request, user)
    request.session[HAS_FACTOR] = pending.has_factor
    for loss in losses:
        messages.warning(request, loss)
    expires_at = Credentials.of(user).password_expires_at
    if expires_at and expires_at - real_now() < WARN_BEFORE_EXPIRY:
        messages.warning(request, f"Your password expires at {instant_text(expires_at)}. Change it in your account.")
    response = HttpResponseRedirect(pending.destination)
    known_browsers.remember(response, user)
    return response
