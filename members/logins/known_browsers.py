"""A browser in which a user has logged in is known, so that a stranger's wrong passwords cannot lock it out."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from members.models import User

COOKIE = "known_browser"
KEPT = timedelta(days=400)


def remember(response: HttpResponse, user: User) -> None:
    """The cookie is signed with the password's hash, so a new password ends it."""
    options = {"max_age": KEPT, "secure": settings.SESSION_COOKIE_SECURE, "httponly": True, "samesite": "Lax"}
    response.set_signed_cookie(COOKIE, secrets.token_hex(16), salt=user.password, **options)


def name_of(request: HttpRequest, user: User | None) -> str | None:
    """Give the browser's random name, if this user has logged in there."""
    return request.get_signed_cookie(COOKIE, None, salt=user.password, max_age=KEPT) if user else None
