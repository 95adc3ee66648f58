"""Checks a password or a code, under the lock-out."""

from collections.abc import Callable

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.http import HttpRequest

from base.address import client_of
from base.errors import Refusal
from base.services import service
from journal.journal import Journal
from journal.turn import Turn
from members.logins import actions, known_browsers, passwords, queries, refusals
from members.logins.counters import ACCOUNT_FAILURES, check_failures
from members.models import User


def client(request: HttpRequest) -> str:
    """The server has put a trusted proxy's X-Forwarded-For here already, and nobody else's."""
    return client_of(request.META.get("REMOTE_ADDR", ""))


def identify(request: HttpRequest, email: str, password: str) -> User:
    return _check_password(request, email, password, refusals.WRONG_LOGIN())


def identify_script(request: HttpRequest, email: str, password: str, role: str, wrong: Refusal) -> User:
    """With no second factor. For another role even the right password fails, or it could be tried out here."""
    return _check_password(request, email, password, wrong, role)


def confirm_password(request: HttpRequest, user: User, password: str) -> None:
    _check_password(request, str(user.email), password, refusals.WRONG_PASSWORD(field="password"))


def confirm_through_broker(user: User, password: str) -> None:
    """Every client of M7's API comes from the broker's address, so its failures count only against the account."""
    email = str(user.email)
    ACCOUNT_FAILURES.check(email)
    is_right = passwords.matches(password, user.password)
    with service(Journal).turn() as turn:
        ACCOUNT_FAILURES.check(email)
        if is_right:  # This forgives no failure, or a bot that reconnects would buy a stranger more guesses.
            actions.date_password(turn, user=user.code)
            return
        actions.record_account_failure(turn, email=email, client="the AMQP broker")
    raise refusals.WRONG_PASSWORD(field="password")


def confirm_code(request: HttpRequest, user: User, code: str) -> None:
    wrong = refusals.WRONG_CODE(field="code")
    _judge(request, str(user.email), wrong, lambda turn: actions.use_code(turn, user=user.code, code=code))


def _check_password(request: HttpRequest, email: str, password: str, wrong: Refusal, role: str | None = None) -> User:
    user = queries.active_user_at(email)
    # This comes before the hash, which those locked out must not cost.
    check_failures(email, client(request), known_browsers.name_of(request, user))
    is_right = passwords.matches(password, user.password if user else UNUSABLE_PASSWORD_PREFIX)
    _judge(request, email, wrong, lambda turn: is_right and user is not None and role in (None, user.role))
    assert user
    return user


def _judge(request: HttpRequest, email: str, wrong: Refusal, is_right: Callable[[Turn], bool]) -> None:
    """The verdict falls in a turn, so guesses sent side by side get no more verdicts than the limit allows."""
    browser = known_browsers.name_of(request, queries.active_user_at(email))
    with service(Journal).turn() as turn:
        check_failures(email, client(request), browser)
        if is_right(turn):
            return
        actions.record_failure(turn, email=email, client=client(request), browser=browser)
    raise wrong  # After the turn, which would otherwise undo the count.
