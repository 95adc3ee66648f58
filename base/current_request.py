"""What a view can ask of the server that has admitted its request. Outside a server, these calls do nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import connection

from base.fair_queue import Place

_place: ContextVar[Place | None] = ContextVar("place", default=None)
_may_hand_over: ContextVar[bool] = ContextVar("may_hand_over", default=False)


class HandOver(Exception):
    """Stops a view, so that `m7site/server/exports.py` runs it again from its start in a background process."""


@contextmanager
def admitted(place: Place, *, is_read: bool) -> Iterator[None]:
    """Serve a request in this block, and leave its place at the end."""
    tokens = _place.set(place), _may_hand_over.set(is_read)
    try:
        yield
    finally:
        place.leave()
        _place.reset(tokens[0])
        _may_hand_over.reset(tokens[1])


def party() -> str | None:
    place = _place.get()
    return place.party if place else None


def is_operators() -> bool:
    place = _place.get()
    return place is not None and place.is_operators


def step_aside() -> None:
    """Give the request's place and its database connection to others, before a wait that needs neither."""
    if place := _place.get():
        connection.close()
        place.leave()


@contextmanager
def waiting_aside() -> Iterator[None]:
    """Step aside for this block, and then wait for a place again, as the view has more work to do."""
    place = _place.get()
    if not place or not place.while_running or connection.in_atomic_block:
        yield
        return
    step_aside()
    try:
        yield
    finally:
        place.wait_blocking()


def hand_over() -> None:
    """Say that this request makes a file, which is work for a background process. There, the call returns.

    Every route that describes its answer as a file does this, and so do every list's export and the spreadsheet
    writer. A view that reads much before it writes calls it first, or it would do that reading in both processes.
    """
    if _may_hand_over.get():
        raise HandOver


def stay_here() -> None:
    """Make the request's file in this process. It is for a small file that needs the server's own memory."""
    if _place.get():
        _may_hand_over.set(False)
