"""This module identifies callers and checks their rights, for the API, the sockets and the pages."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import wraps
from importlib import import_module
from typing import Concatenate, ParamSpec, cast
from urllib.parse import urlsplit

from channels.auth import get_user
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse
from django.http.cookie import parse_cookie

from base.address import client_of
from base.asgi import Scope, bearer_token, header
from base.errors import ACCESS_DENIED, UNAUTHENTICATED, UNAVAILABLE, Refusal
from base.fair_queue import Place
from base.services import service
from journal.feed import off_loop
from journal.journal import Journal
from journal.memory import References
from members.admission import Admission
from members.directory import Caller, Directory, digest_of
from members.held_forms import LOGIN_HEADER, hold, is_from_script, is_plain_form, login_of
from members.roles import Right

P = ParamSpec("P")

SESSION_ENDED = "You were logged out: the page was idle for too long, or your login was changed or suspended."


def bearer_digest(authorization: str) -> str:
    if token := bearer_token(authorization):
        return digest_of(token)
    raise UNAUTHENTICATED()


def party_at(scope: Scope) -> str:
    """Name the party of an unidentified caller, which counts as its network address."""
    return f"address {client_of((scope.get('client') or [''])[0])}"


def known_caller(journal: Journal, scope: Scope) -> Caller | None:
    """Say who sends this, as far as that is known without a query. It is for choosing a queue, not for access."""
    directory = journal.references[Directory]
    if token := bearer_token(header(scope, b"authorization")):
        return directory.by_token_digest.get(digest_of(token))
    return directory.users.get(service(Admission).user_of_session(session_key(scope)) or "")


async def identifying(scope: Scope, caller: Caller | None = None) -> Place:
    """Wait for a place to look a caller up. A known one is never refused, as that would close its open sockets."""
    party = f"user {caller.code}" if caller else party_at(scope)
    return await service(Admission).identifications.enter(party, may_refuse=caller is None)


async def token_caller(journal: Journal, scope: Scope) -> Caller:
    """Identify the sender of a Bearer token. A known token costs no query."""
    digest = bearer_digest(header(scope, b"authorization"))
    if caller := journal.references[Directory].by_token_digest.get(digest):
        return caller
    try:
        with await identifying(scope):
            references = await off_loop(journal.refresh)  # Another process may just have made the token.
            return references[Directory].token_holder(digest)
    except DatabaseError:
        raise UNAVAILABLE(cause="the database does not answer") from None


async def caller_of(journal: Journal, scope: Scope) -> Caller:
    """Identify a token's sender, or a browser that comes from the site's own pages."""
    if header(scope, b"authorization"):
        return await token_caller(journal, scope)
    try:
        return await _session_caller(journal, scope)
    except DatabaseError:
        raise UNAVAILABLE(cause="the database does not answer") from None


def session_key(scope: Scope) -> str:
    return parse_cookie(header(scope, b"cookie")).get(settings.SESSION_COOKIE_NAME, "")


async def _session_caller(journal: Journal, scope: Scope) -> Caller:
    key = session_key(scope)
    if not key:
        raise UNAUTHENTICATED()
    # A browser sends its cookies with a socket that any other site opens.
    origin = header(scope, b"origin")
    with suppress(ValueError):
        if origin and urlsplit(origin).netloc == header(scope, b"host"):
            with await identifying(scope, known_caller(journal, scope)):
                user = await get_user({"session": import_module(settings.SESSION_ENGINE).SessionStore(key)})
                service(Admission).note_session(key, user.pk)
                if not user.is_authenticated:
                    raise UNAUTHENTICATED()
                return (await off_loop(journal.refresh))[Directory].users[user.pk]
    raise ACCESS_DENIED()


class PageRequest(HttpRequest):
    """This type names what `page` adds to a request before it calls the view.

    `references` and `now` are the reference data and the exchange's time as the view starts. Code that runs in the
    view's turn or after a change of its own, such as the check for a stale record, must read `journal.references`.
    """

    caller: Caller
    journal: Journal
    references: References
    now: datetime


def page(
    right: Right,
) -> Callable[
    [Callable[Concatenate[PageRequest, Caller, P], HttpResponse]], Callable[Concatenate[HttpRequest, P], HttpResponse]
]:
    """Guard a page, and hand its view a `PageRequest` and the logged-in caller."""

    def guard(
        view: Callable[Concatenate[PageRequest, Caller, P], HttpResponse],
    ) -> Callable[Concatenate[HttpRequest, P], HttpResponse]:
        @wraps(view)
        def guarded(request: HttpRequest, /, *args: P.args, **kwargs: P.kwargs) -> HttpResponse:
            if key := request.COOKIES.get(settings.SESSION_COOKIE_NAME):
                service(Admission).note_session(key, request.user.pk)
            if not request.user.is_authenticated:
                if key and not request.session.session_key and not is_from_script(request):
                    messages.warning(request, SESSION_ENDED)
                if "HX-Request" in request.headers:  # A redirect would show the login page inside a panel.
                    return HttpResponse(status=204, headers={"HX-Refresh": "true", LOGIN_HEADER: login_of(request)})
                if is_plain_form(request):
                    return hold(request, "You are logged out, so nothing was done.")
                return redirect_to_login(request.get_full_path())
            handed, journal = cast(PageRequest, request), service(Journal)
            handed.journal, handed.references, handed.now = journal, journal.refresh(), journal.clock.now()
            directory = handed.references[Directory]
            try:
                handed.caller = directory.require(directory.users[request.user.pk], right)
            except Refusal as refusal:
                raise PermissionDenied(refusal.message) from None
            response = view(handed, handed.caller, *args, **kwargs)
            response["Cache-Control"], response[LOGIN_HEADER] = "no-store", login_of(request)
            return response

        return guarded

    return guard
