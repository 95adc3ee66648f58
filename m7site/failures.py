"""What a client sees when no view answers: a refusal in JSON under /api/, and a page elsewhere."""

from django.contrib.sessions import middleware as sessions
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from base import errors, tallies
from base.current_request import HandOver
from base.errors import Refusal
from base.rest import refusal_response
from logins.sessions import SessionStore
from m7site import exports


def _answer(request: HttpRequest, refusal: Refusal, message: str = "") -> HttpResponse:
    return refused(request.path, refusal, message)


def refused(path: str, refusal: Refusal, message: str = "") -> HttpResponse:
    if path.startswith("/api/v1/") or path == "/login":  # The second is the stream's, for scripts.
        return refusal_response(refusal)
    tallies.count_refusal(refusal)
    # Rendered without the request, as the layout's queries may be what has failed.
    page = render_to_string("error.html", {"status": refusal.status, "message": message or refusal.message})
    return HttpResponse(page, status=refusal.status, headers=refusal.headers)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, errors.MALFORMED(cause="it cannot be read, or its host is not in ALLOWED_HOSTS"))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, errors.ACCESS_DENIED(), str(exception))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _answer(request, errors.ACCESS_DENIED(), "This form has expired, so nothing was done. Load the page again.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, errors.NO_SUCH_ROUTE())


def server_error(request: HttpRequest) -> HttpResponse:
    return _answer(request, errors.INTERNAL_ERROR(effect="If it was a change, look up whether it was made"))


class RefusalMiddleware(MiddlewareMixin):
    async_capable = False
    """So Django runs the middleware around this in one thread, rather than going to one twice for each."""

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponseBase | None:
        if isinstance(exception, HandOver):
            try:
                return exports.answer(request)
            except (Refusal, OperationalError) as error:
                exception = error
        if isinstance(exception, OperationalError):
            exception = errors.UNAVAILABLE(cause="the database does not answer")
        return _answer(request, exception) if isinstance(exception, Refusal) else None


class SessionMiddleware(sessions.SessionMiddleware):
    """A session is saved after the view, where `RefusalMiddleware` no longer catches a busy exchange's 503."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        assert isinstance(request.session, SessionStore)
        request.session.note_activity(request)
        try:
            return super().process_response(request, response)
        except Refusal as refusal:
            return _answer(request, refusal)
