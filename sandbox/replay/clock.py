"""A replay moves a sandbox's clock through the API, as its operator."""

import time
from datetime import datetime, timedelta

from base.clock import EPOCH
from operations.new_exchange import FIRST_OPERATOR
from sandbox.refusals import ADVANCE_STOPPED, CLOCK_GOES_BACK, CLOCK_IS_ADVANCING
from sandbox.replay.client import Refused, ReplayClient
from sandbox.replay.sheet import ReplayError

PATH = "sandbox/clock/"
LONGEST_ADVANCE = timedelta(minutes=15)
"""The bots play this much well within the time for which the client waits for an answer."""
PACE_SECONDS = 0.5
LONGEST_PACE_SECONDS = 60
MOVED_BY_OTHERS = {CLOCK_GOES_BACK.code, CLOCK_IS_ADVANCING.code, ADVANCE_STOPPED.code}


class ExchangeClock:
    def __init__(self, client: ReplayClient, *, reader: str, may_move: bool) -> None:
        self._client, self._reader = client, reader
        self._now = EPOCH
        """The clock has reached this instant, and may be further."""
        self.is_sandbox = self._exists()
        self.obstacle = "this is no sandbox" if not self.is_sandbox else self._try() if may_move else "--keep-clock"
        """This says why the replay does not move the clock, and is empty if it does."""

    def is_before(self, instant: datetime) -> bool:
        """Say whether `move_to` may have anything to do."""
        return not self.obstacle and self._now < instant

    def move_to(self, instant: datetime) -> None:
        while self.is_before(instant):
            try:
                self._take(self._client.call(FIRST_OPERATOR, "POST", PATH, {"to": self._step_toward(instant)}))
            except Refused as refused:
                if refused.code not in MOVED_BY_OTHERS:
                    raise
                if refused.code != CLOCK_GOES_BACK.code:
                    time.sleep(PACE_SECONDS)
                self._read()

    def let_time_pass(self, attempts: int) -> None:
        """Wait for the throttler. A clock that stands still is advanced instead, by more with each attempt."""
        if not self.is_sandbox or self._read():
            time.sleep(PACE_SECONDS)
        elif self.obstacle:
            raise ReplayError(
                f"The throttler has no room, and the sandbox's clock stands still and is not moved ({self.obstacle}). "
                "Give the clock a speed, or use --lift-limits."
            )
        else:
            self.move_to(self._now + timedelta(seconds=min(attempts, LONGEST_PACE_SECONDS)))

    def _exists(self) -> bool:
        try:
            self._read()
        except Refused as refused:
            if refused.status != 404:
                raise
            return False
        return True

    def _try(self) -> str:
        try:
            self._take(self._client.call(FIRST_OPERATOR, "POST", PATH, {"advance": 0}))
        except ReplayError as error:
            return str(error).removesuffix(".")
        return ""

    def _step_toward(self, instant: datetime) -> str:
        return min(instant, self._now + LONGEST_ADVANCE).isoformat()

    def _read(self) -> float:
        """Take up the exchange's time, and give its speed."""
        shown = self._client.call(self._reader, "GET", PATH)
        self._take(shown)
        return float(shown["speed"])

    def _take(self, shown: dict[str, str]) -> None:
        self._now = datetime.fromisoformat(shown["now"])
