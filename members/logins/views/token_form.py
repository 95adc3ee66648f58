"""Making an API token in a browser, for every page that offers it."""

import secrets
from datetime import timedelta

from base.clock import real_now
from members.access import PageRequest
from members.directory import Caller, digest_of, new_token
from members.logins import attempts, queries, tokens
from members.logins.forms import TokenForm

SHOWN_AGAIN_FOR = timedelta(minutes=10)
PAD = "new_token_pad"


def handle(request: PageRequest, caller: Caller, *, user: str) -> dict[str, object]:
    """Give the page's `form`, and the token as `created` if one was made or its page is loaded again.

    The form asks for the caller's password, so that a stolen session cannot make a token.
    """
    form = TokenForm.of(request)
    if form.is_valid():
        name, token = form.cleaned_data["name"], new_token()
        with form.showing_refusals():
            attempts.confirm_password(request, queries.user_called(caller.code), form.cleaned_data["password"])
            with request.journal.turn() as turn:
                row = tokens.add_token(turn, actor=caller, user=user, name=name, token=token, real_time=real_now())
            return {"form": TokenForm(), "created": {"name": row.name, "token": token, "again": _split(request, token)}}
    return {"form": form, "created": None if form.is_bound else _created_before(request, user)}


def _split(request: PageRequest, token: str) -> str:
    """Give the query that shows the token again. The session keeps a random pad, and neither half tells anything."""
    pad = secrets.token_bytes(len(token))
    request.session[PAD] = pad.hex()
    return f"?created={_xor(token.encode(), pad).hex()}"


def _created_before(request: PageRequest, user: str) -> dict[str, str] | None:
    try:
        token = _xor(bytes.fromhex(request.GET["created"]), bytes.fromhex(request.session[PAD])).decode()
    except (KeyError, ValueError):
        return None
    recent = queries.tokens_of(user).filter(created_at__gt=real_now() - SHOWN_AGAIN_FOR)
    row = recent.filter(digest=digest_of(token)).first()
    return {"name": row.name, "token": token} if row else None


def _xor(one: bytes, other: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(one, other, strict=True))
