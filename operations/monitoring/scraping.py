"""`GET /metrics`, as bare ASGI, so that it answers whatever Django's threads and the database are doing."""

import asyncio
import hmac
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings

from base.asgi import Scope, Send, bearer_token, header
from base.errors import NO_SUCH_ROUTE, UNAUTHENTICATED, WRONG_METHOD
from operations.monitoring import metrics
from operations.monitoring.monitor import Monitor

_thread = ThreadPoolExecutor(1, "metrics")
"""Not one of the loop's, which may all be waiting for the database."""


async def serve(monitor: Monitor, scope: Scope, send: Send) -> None:
    if not settings.METRICS_TOKEN:
        raise NO_SUCH_ROUTE()
    token = bearer_token(header(scope, b"authorization"))
    if not hmac.compare_digest(token.encode("latin-1"), settings.METRICS_TOKEN.encode()):
        raise UNAUTHENTICATED()
    if scope["method"] not in ("GET", "HEAD"):
        raise WRONG_METHOD()
    body = await asyncio.get_running_loop().run_in_executor(_thread, metrics.scrape, monitor)
    headers = [
        (b"content-type", metrics.CONTENT_TYPE),
        (b"content-length", b"%d" % len(body)),
        (b"cache-control", b"no-store"),
    ]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": body})
