"""The key that a user is about to put into an app, at login or on the account's page."""

from textwrap import wrap

from django.http import HttpRequest

from base.services import service
from journal.journal import Journal
from members.logins import actions, factor
from members.models import User

OFFERED_KEY = "offered_key"


def offer(request: HttpRequest, user: User) -> dict[str, str]:
    """For `members/logins/enrolment.html`."""
    key = _key(request)
    return {"qr_code": factor.qr_code(key, str(user.email)), "key": " ".join(wrap(key, 4))}


def accept(request: HttpRequest, user: User, code: str) -> User:
    key = _key(request)
    with service(Journal).turn() as turn:
        user = actions.add_factor(turn, user=user.code, key=key, code=code)
    del request.session[OFFERED_KEY]
    return user


def _key(request: HttpRequest) -> str:
    """It stays the same after a wrong code, as the app has it by then."""
    return str(request.session.setdefault(OFFERED_KEY, factor.new_key()))
