"""This package serves the public order books: snapshots when asked, and deltas to all who are logged in."""

from collections.abc import Callable
from typing import Any

from pmi.broadcaster import Broadcaster
from pmi.messages.books.snapshots import PblcOrdrBooksReq, answer
from pmi.messages.books.source import Books
from pmi.requests import Route

ROUTES = [Route(PblcOrdrBooksReq, answer)]
PARTS: list[Callable[[Broadcaster], Any]] = [Books]
