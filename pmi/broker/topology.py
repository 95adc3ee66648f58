"""These are the exchanges, queues and policies that the server sets up in the broker. None outlives the broker."""

import re
from typing import Any

from pamqp.commands import Exchange, Queue

from pmi.broker.channel import BrokerError
from pmi.broker.connection import Connection
from pmi.broker.management import Management
from pmi.wire import addresses

LOCK_QUEUE = "m7site.active"
"""The server that holds this exclusive queue is the active one."""
EVENT_EXCHANGE = "amq.rabbitmq.event"
REQUEST_QUEUE, EXPIRED_QUEUE = "m7site.requests.", "m7site.expired."
"""Each user has both, so the queue says who sent a request, and no user's backlog delays another."""
PASSES_EXCHANGE = PASSES_QUEUE = "m7site.passes"
"""Nothing is published here. The key of each binding between the two is a `Pass`, which so outlasts a server."""

MAX_WAITING_REQUESTS = 2_000
MAX_WAITING_BYTES = 8 * 2**20
MAX_UNREAD_MESSAGES = 20_000
MAX_UNREAD_BYTES = 16 * 2**20
DEFAULT_EXPIRATION_MS = 30_000


async def prepare(connection: Connection, management: Management) -> None:
    """A policy bounds a client's queue with no change to the client's declaration of it."""
    waiting: dict[str, object] = {"max-length": MAX_WAITING_REQUESTS, "max-length-bytes": MAX_WAITING_BYTES}
    unread: dict[str, object] = {"max-length": MAX_UNREAD_MESSAGES, "max-length-bytes": MAX_UNREAD_BYTES}
    policies = {
        REQUEST_QUEUE: waiting | {"overflow": "reject-publish", "message-ttl": DEFAULT_EXPIRATION_MS},
        EXPIRED_QUEUE: waiting,
        addresses.RESPONSE_QUEUE: unread,
        addresses.BROADCAST_QUEUE: unread,
    }
    for prefix, definition in policies.items():
        await management.set_policy(prefix.rstrip("."), pattern=f"^{re.escape(prefix)}", definition=definition)
    await connection.main.call(Exchange.Declare(exchange=PASSES_EXCHANGE, internal=True))
    await connection.main.call(Queue.Declare(queue=PASSES_QUEUE))


async def declare_user(connection: Connection, management: Management, user: str) -> None:
    """A client can break its own request queue, as RabbitMQ 3.10 trips over a malformed `x-death` header."""
    try:
        await _declare_user(connection, user)
    except BrokerError as error:
        if not str(error).startswith(("NOT_FOUND", "PRECONDITION_FAILED", "INTERNAL_ERROR")):
            raise
        await management.delete_queue(REQUEST_QUEUE + user)
        await _declare_user(connection, user)


async def _declare_user(connection: Connection, user: str) -> None:
    exchange, requests, expired = addresses.REQUEST_EXCHANGE + user, REQUEST_QUEUE + user, EXPIRED_QUEUE + user
    keys = addresses.MANAGEMENT_KEY, addresses.INQUIRY_KEY, addresses.THROTTLING_KEY
    # A frozen server's consumer may outlast its lock for a moment, and must not get every other request.
    in_order: dict[str, Any] = {"x-single-active-consumer": True}
    expiring = in_order | {"x-dead-letter-exchange": "", "x-dead-letter-routing-key": expired}
    methods = [
        Exchange.Declare(exchange=exchange),
        Queue.Declare(queue=expired, arguments=in_order),
        Queue.Declare(queue=requests, arguments=expiring),
        *(Queue.Bind(queue=requests, exchange=exchange, routing_key=key) for key in keys),
    ]
    async with connection.another() as own:
        for method in methods:
            await own.main.call(method)
