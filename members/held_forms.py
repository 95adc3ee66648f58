"""Keeps what a form held when it arrives without the login under which it was opened."""

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

LOGIN_HEADER = "X-Login"
"""This header tells a page's script whose login answered. `static/session.js` compares it with the page's own."""
TOKEN_FIELD = "csrfmiddlewaretoken"
_PASSWORD_FIELDS = ("password", "new_password", "again")


def login_of(request: HttpRequest) -> str:
    user = request.user
    return f"{user.pk} {user.role}" if user.is_authenticated else "none"


def is_from_script(request: HttpRequest) -> bool:
    return "HX-Request" in request.headers or request.headers.get("Sec-Fetch-Mode", "navigate") != "navigate"


def is_plain_form(request: HttpRequest) -> bool:
    return request.method == "POST" and not is_from_script(request) and TOKEN_FIELD in request.POST


def hold(request: HttpRequest, message: str) -> HttpResponse:
    """Refuse a form with a page that can send it again.

    The page carries the token that came with the form. `static/form_token.js` replaces it only if this tab sent the
    form, and its user is logged in again. So a forged form, or another user's, is refused however often it is sent.
    """
    sent = [(name, value) for name, values in request.POST.lists() if name not in _PASSWORD_FIELDS for value in values]
    page = render_to_string("members/logins/held_form.html", {"message": message, "fields": sent})
    return HttpResponse(page, status=403, headers={"Cache-Control": "no-store"})
