"""Gives each request and socket an id, returns it with the answer, and logs one line when that begins."""

import logging
import random
import re
import time
from collections.abc import Awaitable

from base import tallies
from base.asgi import Message, Scope, Send, header
from base.request_id import request_id

logger = logging.getLogger("m7site.access")

SANE_ID = re.compile(r"[A-Za-z0-9._:=-]{1,128}")
MAX_PATH_CHARACTERS = 500
POLLED = ("/healthz", "/livez", "/readyz", "/metrics")
"""These get a line only when they fail."""
_STATUS_OF_START = {"http.response.start": 0, "websocket.http.response.start": 0, "websocket.accept": 101}


def traced(scope: Scope, send: Send) -> Send:
    """Each request has a task of its own, so the id is not taken back: uvicorn's line about a crash has it too."""
    sent = header(scope, b"x-request-id")
    own = sent if sent and SANE_ID.fullmatch(sent) else f"{random.getrandbits(64):016x}"
    request_id.set(own)
    began = time.perf_counter()

    def send_with_id(message: Message) -> Awaitable[None]:
        if message["type"] in _STATUS_OF_START:
            message["headers"] = [*message.get("headers", ()), (b"x-request-id", own.encode())]
            status = _STATUS_OF_START[message["type"]] or message["status"]
            tallies.http_answers[status] += 1
            if logger.isEnabledFor(logging.INFO) and not (status == 200 and scope["path"] in POLLED):
                _log(scope, status, time.perf_counter() - began)
        return send(message)

    return send_with_id


def _log(scope: Scope, status: int, seconds: float) -> None:
    """Without the query, the headers or the body, any of which may hold a secret."""
    fields = {
        "method": scope.get("method", "GET"),
        "path": scope["path"][:MAX_PATH_CHARACTERS],
        "status": status,
        "duration_ms": round(seconds * 1_000, 1),
        "client": (scope.get("client") or [""])[0],
    }
    logger.info(
        "%(method)s %(path)s %(status)d in %(duration_ms).1f ms for %(client)s", fields, extra={"fields": fields}
    )
