"""Keeps a member below its throttling rules' first threshold, so that it is never warned or restricted."""

import asyncio
from contextlib import suppress
from typing import Any

import httpx

from examples.rest import Rest

POLL_SECONDS = 0.5


class Pacer:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest
        self._headroom: int | None = 0
        """None where there is no rule."""

    async def make_room(self, omts: int) -> None:
        """Wait until so many order actions fit. Asking adds no load; a message that is refused would."""
        while self._headroom is not None and self._headroom < omts:
            with suppress(httpx.HTTPError):
                status = await self._rest.get("throttling/")
                self.note(status)
                rules = [rule for rule in (status["short"], status["long"]) if rule]
                # A basket larger than a rule's threshold never fits. It passes whole once the window is empty.
                fits = all(rule["headroom"] >= min(omts, rule["l1"] - 1) for rule in rules)
                if status["pass_through"] or (fits and status["status"] == "NO_RESTRICTION"):
                    return
            await asyncio.sleep(POLL_SECONDS)

    def note(self, throttling: dict[str, Any]) -> None:
        """Each reply has the headroom that is left, which colleagues and other programs use up too."""
        self._headroom = throttling["headroom"] if throttling["status"] == "NO_RESTRICTION" else 0
