"""What a supervisor and a load balancer ask. No answer waits for the database or for Redis."""

from collections.abc import Callable

from base.asgi import Send, send_json, send_refusal
from base.errors import UNAVAILABLE
from m7site.exchange import Exchange
from operations.monitoring.health import Database

_DATABASE_FAULTS = {
    Database.FAILING: "the database stores no changes",
    Database.SILENT: "the database does not answer",
    Database.DOWN: "the database does not answer",
    Database.DAMAGED: "the database is damaged",
}


def _why_not_alive(exchange: Exchange) -> str | None:
    return None if exchange.is_alive else "a thread of this process has died"


def _why_not_healthy(exchange: Exchange) -> str | None:
    return _DATABASE_FAULTS.get(exchange.monitor.database) or (
        None if exchange.is_ready else "the exchange is not ready"
    )


def _why_not_ready(exchange: Exchange) -> str | None:
    return _why_not_alive(exchange) or _why_not_healthy(exchange)


PROBES: dict[str, Callable[[Exchange], str | None]] = {
    "/livez": _why_not_alive,
    "/healthz": _why_not_healthy,
    "/readyz": _why_not_ready,
}


async def serve(exchange: Exchange, path: str, send: Send) -> None:
    if cause := PROBES[path](exchange):
        await send_refusal(send, UNAVAILABLE(cause=cause))
    elif broker := exchange.broker.reading():  # Its failure must not take REST out of the load balancer.
        await send_json(send, 200, {"status": "ok", "broker": broker.state})
    else:
        await send_json(send, 200, {"status": "ok"})
