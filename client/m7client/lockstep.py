"""In lockstep, bots take turns while a sandbox's clock stands still, and it moves on only once they all sleep."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime, timedelta

from m7client.clock import Clock, check_time
from m7client.rest import Rest

Bot = Callable[[Rest], Awaitable[object]]
"""A bot is an async function of its user's `Rest`. It waits only by its session's sleeps."""

PATIENCE_SECONDS = 120
MAX_HELD_CALLBACKS = 100_000
POLL_SECONDS = 0.002
QUIET_ROUNDS = 20
"""A bot's tasks hand over to each other within a few rounds of the event loop, so its calm must last longer."""


class _Player(Clock):
    """This is one bot's clock. It notes when the bot wants to wake."""

    def __init__(self, bot: Bot, rest: Rest, start: datetime) -> None:
        super().__init__()
        self.alarms: dict[asyncio.Event, datetime] = {}
        self.has_turn = False
        self._callbacks: deque[Callable[[], None]] = deque()
        self.task = asyncio.create_task(self._run(bot, rest, start))

    @property
    def is_calm(self) -> bool:
        return self.task.done() or bool(self.alarms and not self.calls)

    async def wait(self, now: datetime, until: datetime) -> None:
        self.alarms[alarm := asyncio.Event()] = until
        try:
            await alarm.wait()
        finally:
            self.alarms.pop(alarm, None)
            self.has_turn = True
            while self._callbacks:
                self._callbacks.popleft()()

    def call_back(self, callback: Callable[[], None]) -> None:
        """A callback waits for its bot's turn, or what it causes would land at a chance instant of an advance."""
        if self.has_turn:
            callback()
        elif len(self._callbacks) < MAX_HELD_CALLBACKS:
            self._callbacks.append(callback)
        else:
            raise RuntimeError(f"Over {MAX_HELD_CALLBACKS:,} callbacks wait for a bot to wake. Sleep in shorter steps.")

    def real_seconds(self) -> float:
        """Nobody trades during a bot's turn, however long it takes."""
        return 0

    async def _run(self, bot: Bot, rest: Rest, start: datetime) -> None:
        own, rest.clock = rest.clock, self
        try:
            await self.wait(start, start)
            await bot(rest)
        finally:
            rest.clock = own


async def play(
    operator: Rest,
    bots: Sequence[tuple[Bot, Rest]],
    *,
    until: datetime | timedelta | None = None,
    patience: float = PATIENCE_SECONDS,
) -> None:
    """Stop a sandbox's clock, and play bots until they have ended, or else cancel them at `until`.

    Each bot needs a `Rest` of its own. Those that wake at one instant go in the order given. A bot's exception is
    raised here, and so is a `TimeoutError` if its turn takes more than `patience` real seconds.
    """
    if len({id(rest) for _, rest in bots}) < len(bots):
        raise ValueError("Each bot needs a Rest of its own.")
    if until is not None:
        check_time("until", until, datetime, timedelta)
    now = (await operator.set_speed(0)).now
    end = now + until if isinstance(until, timedelta) else until
    players = [_Player(bot, rest, now) for bot, rest in bots]
    try:
        while True:
            await _calm(players, patience)
            alarms = [(at, player, alarm) for player in players for alarm, at in player.alarms.items()]
            if not (due := [each for each in alarms if not end or each[0] <= end]):
                break
            at, player, alarm = min(due, key=lambda each: each[0])
            if at > now:
                now = (await operator.advance(at)).now
            player.alarms.pop(alarm, None)
            alarm.set()
        if end:
            await operator.advance(end)
    finally:
        for player in players:
            player.task.cancel()
        ends = await asyncio.gather(*(player.task for player in players), return_exceptions=True)
    for error in ends:
        if isinstance(error, BaseException) and not isinstance(error, asyncio.CancelledError):
            raise error


async def _calm(players: Sequence[_Player], patience: float) -> None:
    """Wait until each bot sleeps or has ended, and raise the exception of one that has failed."""
    quiet = 0
    try:
        async with asyncio.timeout(patience):
            while quiet < QUIET_ROUNDS:
                quiet = quiet + 1 if all(player.is_calm for player in players) else 0
                await asyncio.sleep(0 if quiet else POLL_SECONDS)
    except TimeoutError:
        raise TimeoutError(
            f"A bot has neither slept nor ended in {patience} s. In lockstep, only its session's sleeps move the clock."
        ) from None
    for player in players:
        player.has_turn = False
        if player.task.done():
            player.task.result()
