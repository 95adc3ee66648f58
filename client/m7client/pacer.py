"""The pacer keeps a member below its throttling rules' first threshold, so that it is never warned or restricted."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from typing import Any

import httpx

from m7client.errors import TRY_AGAIN, Refused
from m7client.rest import Rest


class Pacer:
    def __init__(self, rest: Rest, read_time: Callable[[], Awaitable[datetime]]) -> None:
        self.waited_seconds = 0.0
        """So much of the exchange's time has been spent waiting for room."""
        self._rest, self._read_time = rest, read_time
        self._headroom: int | None = 0
        """This is None where there is no rule."""

    async def make_room(self, omts: int) -> None:
        """Wait until so many order actions fit. Asking adds no load; a message that is refused would.

        The throttler counts by the exchange's clock, so no room comes while that stands still.
        """
        before = None
        while self._headroom is not None and self._headroom < omts:
            now = await self._read_time()
            self.waited_seconds += max((now - (before or now)).total_seconds(), 0)
            if not (status := await self._status()):
                continue
            self.note(status)
            rules = [] if status["pass_through"] else filter(None, (status["short"], status["long"]))
            if not (full := [rule for rule in rules if not _fits(omts, rule)]):
                return
            before = now
            await self._rest.clock.wait(now, max(_next_change(rule, now) for rule in full))

    def note(self, throttling: dict[str, Any]) -> None:
        """Each reply has the headroom that is left, which colleagues and other programs use up too."""
        self._headroom = throttling["headroom"] if throttling["status"] == "NO_RESTRICTION" else 0

    def forget(self) -> None:
        """Ask for the headroom before the next command."""
        self._headroom = 0

    async def _status(self) -> Any:
        """Give None if the exchange has not answered the repeated attempts, since a session outlasts an outage."""
        try:
            return await self._rest.get("throttling/")
        except httpx.TransportError:
            return None
        except (Refused, httpx.HTTPStatusError) as error:
            if (error.status if isinstance(error, Refused) else error.response.status_code) not in TRY_AGAIN:
                raise
            return None


def _fits(omts: int, rule: dict[str, Any]) -> bool:
    """A basket larger than a rule's threshold never fits. It passes whole once the window is empty."""
    return bool(rule["status"] == "NO_RESTRICTION" and rule["headroom"] >= min(omts, rule["l1"] - 1))


def _next_change(rule: dict[str, Any], now: datetime) -> datetime:
    """Give the rule's release, or else the turn of its bucket."""
    if rule["status"] == "RESTRICTED" and rule["until"]:
        return datetime.fromisoformat(rule["until"])
    return datetime.fromtimestamp((now.timestamp() // rule["bucket"] + 1) * rule["bucket"], UTC)
