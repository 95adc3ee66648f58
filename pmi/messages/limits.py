from collections.abc import Callable
from typing import Any

from pmi.broadcaster import Broadcaster
from pmi.requests import Route

ROUTES: list[Route] = []
PARTS: list[Callable[[Broadcaster], Any]] = []
