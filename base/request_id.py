"""The id of the request, socket or task that is being served. Django and `off_loop` carry it into their threads."""

from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="")
