"""RabbitMQ's HTTP authentication back end asks these addresses who may connect and use what. They are bare ASGI."""

import asyncio
import hmac
from collections.abc import Mapping
from urllib.parse import parse_qsl

from django.conf import settings
from django.db import Error as DatabaseError

from base.asgi import Receive, Scope, Send, read_body
from base.errors import NO_SUCH_ROUTE, WRONG_METHOD, Refusal
from base.services import service
from journal.journal import Journal
from members.admission import Admission
from members.directory import Directory
from members.roles import Right
from pmi.broker import passes
from pmi.broker.connection import Address
from pmi.broker.link import Link
from pmi.wire import addresses

PREFIX = "/amqp/"
MAX_QUESTION_BYTES = 4_096
ANSWER_SECONDS = 9
"""The broker gives a client ten seconds to open its connection."""


async def serve(link: Link, scope: Scope, receive: Receive, send: Send) -> None:
    key, _, question = scope["path"].removeprefix(PREFIX).partition("/")
    is_broker = settings.AMQP_URL and hmac.compare_digest(key.encode(errors="replace"), settings.AMQP_AUTH_KEY.encode())
    if not is_broker or question not in ("user", "vhost", "resource", "topic"):
        raise NO_SUCH_ROUTE()
    if scope["method"] != "POST":
        raise WRONG_METHOD()
    asked = dict(parse_qsl((await read_body(scope, receive, limit=MAX_QUESTION_BYTES)).decode(errors="replace")))
    try:
        async with asyncio.timeout(ANSWER_SECONDS):
            is_allowed = await _judge(link, question, asked)
    except (Refusal, DatabaseError, TimeoutError):
        is_allowed = False
    body = b"allow" if is_allowed else b"deny"  # With no tag after "allow", the management API refuses the user.
    # On a connection that stayed open, the broker would queue other users' questions behind a slow password.
    headers = [(b"connection", b"close"), (b"content-type", b"text/plain"), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": body})


async def _judge(link: Link, question: str, asked: Mapping[str, str]) -> bool:
    user, journal = asked.get("username", ""), service(Journal)
    if question == "user":
        return await link.let_in(await passes.admit(user, asked.get("password", "")))
    if asked.get("vhost") != Address.of(settings.AMQP_URL).vhost:
        return False
    if question != "vhost" and not (question == "resource" and _is_own(user, asked)):
        return False
    if _has_access(journal.references[Directory], user):
        return True
    # Another process may just have made or activated the user.
    return _has_access((await service(Admission).read(passes.PARTY, journal.refresh))[Directory], user)


def _has_access(directory: Directory, user: str) -> bool:
    caller = directory.users.get(user)
    return caller is not None and caller.is_active and caller.may(Right.READ_MARKET)


def _is_own(user: str, asked: Mapping[str, str]) -> bool:
    """A binding would need the rights to write to a queue and to read an exchange, which nobody has."""
    kind, name, permission = asked.get("resource"), asked.get("name", ""), asked.get("permission")
    if kind == "exchange":
        return permission == "write" and name == addresses.REQUEST_EXCHANGE + user
    is_plain = name.isascii() and name.isprintable()  # Any other name might not be found again in the broker's events.
    return (
        kind == "queue" and permission in ("configure", "read") and is_plain and addresses.owner_of_queue(name) == user
    )
