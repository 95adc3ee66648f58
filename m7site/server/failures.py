"""What a client sees when no view answers: a refusal in JSON under /api/, and a page elsewhere."""

from django.conf import settings
from django.contrib.sessions import middleware as sessions
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from base import errors, tallies
from base.current_request import HandOver
from base.errors import Refusal
from base.rest import refusal_response
from m7site.server import exports
from members.held_forms import LOGIN_HEADER, hold, is_from_script, is_plain_form
from members.logins.sessions import SessionStore
from webgui.common import gone


def refused(path: str, refusal: Refusal, message: str = "") -> HttpResponse:
    if path.startswith("/api/v1/") or path == "/login":  # The second is the stream's, for scripts.
        return refusal_response(refusal)
    tallies.count_refusal(refusal)
    # Rendered without the request, as the layout's queries may be what has failed.
    page = render_to_string("error.html", {"status": refusal.status, "message": message or refusal.message})
    return HttpResponse(page, status=refusal.status, headers=refusal.headers)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refused(request.path, errors.MALFORMED(cause="it cannot be read, or its host is not in ALLOWED_HOSTS"))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refused(request.path, errors.ACCESS_DENIED(), str(exception))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = "This page was opened before the last login, so nothing was done."
    # Another site's form is not worth keeping, and must not get a button on a page of ours.
    if is_plain_form(request) and request.headers.get("Origin") == f"{request.scheme}://{request.get_host()}":
        return hold(request, message)
    answer = refused(request.path, errors.ACCESS_DENIED(), f"{message} Try again, or load the page anew.")
    answer[LOGIN_HEADER] = "stale"
    return answer


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refused(request.path, errors.NO_SUCH_ROUTE())


def server_error(request: HttpRequest) -> HttpResponse:
    return refused(request.path, errors.INTERNAL_ERROR(effect="If it was a change, look up whether it was made"))


class RefusalMiddleware(MiddlewareMixin):
    async_capable = False
    """So Django runs the middleware around this in one thread, rather than going to one twice for each."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        """Django's own answer to a wrong method is an empty page."""
        if not isinstance(response, HttpResponseNotAllowed):
            return response
        message = "This address cannot be opened in this way, so nothing was done. Use the button on its page."
        answer = refused(request.path, errors.WRONG_METHOD(), message)
        answer["Allow"] = response["Allow"]
        return answer

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponseBase | None:
        if isinstance(exception, HandOver):
            try:
                return exports.answer(request)
            except (Refusal, OperationalError) as error:
                exception = error
        if isinstance(exception, OperationalError):
            exception = errors.UNAVAILABLE(cause="the database does not answer")
        if not isinstance(exception, Refusal):
            return None
        return gone.answer(request, exception) or refused(request.path, exception)


class SessionMiddleware(sessions.SessionMiddleware):
    """A session is saved after the view, where `RefusalMiddleware` no longer catches a busy exchange's 503."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        assert isinstance(request.session, SessionStore)
        request.session.note_activity(request)
        try:
            response = super().process_response(request, response)
        except Refusal as refusal:
            return refused(request.path, refusal)
        if is_from_script(request):
            # The answer may arrive after a login in another tab, whose cookies it must neither delete nor set back.
            response.cookies.pop(settings.CSRF_COOKIE_NAME, None)
            if request.session.is_empty():
                response.cookies.pop(settings.SESSION_COOKIE_NAME, None)
        return response
