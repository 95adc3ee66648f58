"""Making an API token in a browser, for every page that offers it."""

from django.http import HttpRequest
from django.utils import timezone

from base.services import service
from journal.journal import Journal
from logins import attempts, queries, tokens
from logins.forms import TokenForm
from members.directory import Caller, new_token


def handle(request: HttpRequest, caller: Caller, *, user: str) -> dict[str, object]:
    """Give the page's `form`, and the token as `created` if one was made.

    The form asks for the caller's password, so that a stolen session cannot make a token.
    """
    form = TokenForm.of(request)
    if form.is_valid():
        name, token = form.cleaned_data["name"], new_token()
        with form.showing_refusals():
            attempts.confirm_password(request, queries.user_called(caller.code), form.cleaned_data["password"])
            with service(Journal).turn() as turn:
                tokens.add_token(turn, actor=caller, user=user, name=name, token=token, real_time=timezone.now())
            return {"form": TokenForm(), "created": {"name": name, "token": token}}
    return {"form": form, "created": None}
