"""A process's copy of the members' states, kept in step with Redis where there is one."""

import logging
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sized
from typing import TypeVar

from msgspec import DecodeError
from redis import RedisError

from messages import notices
from throttling.gate.redis_states import TOKEN_BYTES, Offer, RedisStates
from throttling.rule import SECOND, Status
from throttling.state import Occurrence, ThrottleState

logger = logging.getLogger(__name__)

T = TypeVar("T")

RETRY_SECONDS = 2.0
MAX_ATTEMPTS = 200
NEWS_MS = 60 * SECOND
"""If another process found a change longer ago than this, the change has been stored already."""


class MemberStates:
    """This class is not thread-safe. The gate's lock guards it."""

    def __init__(self, redis_url: str, *, tell: Callable[[notices.NoticeKind], None]) -> None:
        self.own: dict[str, ThrottleState] = defaultdict(ThrottleState)
        self.is_shared = bool(redis_url)
        self.epoch = ""
        self._shared = RedisStates(redis_url) if redis_url else None
        self._tell = tell
        self._tokens: dict[str, bytes] = {}
        self._retry_at: float | None = None
        """While Redis does not answer, this says when to try it again."""
        self._unshared: set[str] = set()
        """These members' states have changed while Redis did not answer."""
        self._told_alone: set[str] = set()
        self._is_back = False
        self._to_restate: set[str] = set()
        """Once Redis is back, these members are told their status again, as processes may have disagreed on it."""

    def update(
        self, members: Collection[str], now: int, judge: Callable[[str, ThrottleState], tuple[list[T], int]]
    ) -> Iterator[tuple[str, list[Occurrence], list[T]]]:
        """Let `judge` change each member's state, and repeat that whenever another process changed the state first.

        `judge` gives its steps and the OMTs that it counted. This yields the member, the changes that other processes
        had found, and the steps of the final judgement.
        """
        known = {member: {occurrence.key for occurrence in self.own[member].recent} for member in members}
        restating, self._to_restate = self._to_restate.intersection(members), self._to_restate.difference(members)
        foreign: dict[str, list[Occurrence]] = defaultdict(list)

        def judged_anew(member: str) -> tuple[list[T], int]:
            if member in restating:
                self.own[member].restate(now)
            return judge(member, self.own[member])

        judged = {member: judged_anew(member) for member in members}
        for attempt in range(1, MAX_ATTEMPTS + 1):
            answers = self._offer(judged, now, is_last=attempt == MAX_ATTEMPTS)
            for member, held in zip(list(judged), answers, strict=True):
                if held is None:
                    yield member, foreign[member], judged.pop(member)[0]
                    continue
                self._tokens[member], theirs = held[:TOKEN_BYTES], _decoded(held[TOKEN_BYTES:])
                if member in self._unshared:  # What Redis has may even be a write of ours that timed out.
                    if self.own[member].outweighs(theirs, now):
                        continue
                    theirs.throttle.changes.clear()  # The member was told otherwise at the time of these changes.
                    self._unshared.discard(member)
                self.own[member] = theirs
                foreign[member] = [
                    o for o in theirs.recent if o.key not in known[member] and now - o.change.at < NEWS_MS
                ]
                judged[member] = judged_anew(member)
            if not judged:
                return

    def watched(self) -> set[str]:
        """Give the members whose status can change with no message to this process."""
        members = {member for member, state in self.own.items() if state.throttle.status}
        if found := self._ask(lambda shared: shared.watched(self.epoch)):
            members |= found[0]
            if self._is_back:
                self._is_back, self._to_restate = False, self._told_alone | members
                self._told_alone = set()
            members |= self._to_restate
        return members

    def are_new(self) -> bool:
        """Say whether the counts start from zero. They also do if Redis does not answer."""
        found = self._ask(lambda shared: shared.watched(self.epoch))
        return found is None or found[1]

    def shared_load(self, member: str, second: int) -> dict[int, int] | None:
        return self._ask(lambda shared: shared.load(self.epoch, member, second))

    def close(self) -> None:
        if self._shared:
            self._shared.close()

    def _offer(self, judged: Mapping[str, tuple[Sized, int]], now: int, *, is_last: bool) -> list[bytes | None]:
        """Give None for each state that stands, or else Redis's. All stand without Redis, and on the last attempt."""

        def send(shared: RedisStates) -> list[bytes | None]:
            offers = [self._as_offer(member, now, bool(steps), omts) for member, (steps, omts) in judged.items()]
            answers = shared.offer(self.epoch, offers)
            for offer, held in zip(offers, answers, strict=True):
                if held is None and offer.value:
                    self._tokens[offer.member] = offer.value[:TOKEN_BYTES]
                    self._unshared.discard(offer.member)
                    self.own[offer.member].has_new_rules = False
            return answers

        answers = self._ask(send) if judged and not is_last else None
        if answers is None and self._shared:
            changed = {member for member, (steps, _) in judged.items() if steps}
            self._unshared |= changed
            self._told_alone |= changed
        return answers or [None] * len(judged)

    def _as_offer(self, member: str, now: int, has_steps: bool, omts: int) -> Offer:
        state, token = self.own[member], self._tokens.get(member, b"")
        is_change = has_steps or member in self._unshared or state.has_new_rules
        is_watched = state.throttle.status is not Status.NO_RESTRICTION
        new_token = secrets.token_bytes(TOKEN_BYTES) if is_change or not token else token
        value = new_token + state.encode() if is_change or is_watched else b""
        return Offer(member, token, value, is_change, is_watched, now // SECOND, omts)

    def _ask(self, question: Callable[[RedisStates], T]) -> T | None:
        """Ask Redis. Give None if there is none or it does not answer, and then leave it alone for a while."""
        if self._shared is None or (self._retry_at is not None and time.monotonic() < self._retry_at):
            return None
        try:
            answer = question(self._shared)
        except RedisError as error:
            if self._retry_at is None:
                logger.warning("Redis does not answer, so this process counts throttling load alone: %s", error)
                self._tell(notices.THROTTLING_ALONE)
            self._retry_at = time.monotonic() + RETRY_SECONDS
            return None
        if self._retry_at is not None:
            self._retry_at, self._is_back = None, True
            self._tell(notices.THROTTLING_SHARED)
        return answer


def _decoded(encoded: bytes) -> ThrottleState:
    try:
        return ThrottleState.decode(encoded)
    except DecodeError:
        logger.warning("Redis holds throttling counts that this version cannot read. They start from zero.")
        return ThrottleState()
