"""A worker unpickles its TLS configuration before Django is set up, so this module must import no model."""

import ssl
from collections.abc import Callable

import uvicorn


def without_tickets(config: uvicorn.Config, default: Callable[[], ssl.SSLContext]) -> ssl.SSLContext:
    """Send no TLS 1.3 session tickets, on which about one in 1,000 connections of `websockets.sync` hangs."""
    context = default()
    context.num_tickets = 0
    return context
