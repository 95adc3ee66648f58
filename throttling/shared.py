"""Members' standings in Redis. A write takes effect only if nobody else has written since the writer last read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from throttling import load_log
from throttling.rule import MAX_SECONDS

TIMEOUT_SECONDS = 1.0
TOKEN_BYTES = 16
KEPT_SECONDS = 2 * MAX_SECONDS + 3_600
"""Longer than any window with its cooldown."""

_COMPARE_AND_SET = """
local member, token, value, is_change, is_watched, second, omts = unpack(ARGV)
local held = redis.call('GET', KEYS[1])
if held and string.sub(held, 1, %d) ~= token then return held end
if value ~= '' and (is_change == '1' or not held) then
  redis.call('SET', KEYS[1], value, 'EX', %d)
  redis.call(is_watched == '1' and 'SADD' or 'SREM', KEYS[2], member)
elseif not held then
  redis.call('SREM', KEYS[2], member)
end
if omts ~= '0' then
  redis.call('HINCRBY', KEYS[3], second, omts)
  redis.call('EXPIRE', KEYS[3], %d)
end
""" % (TOKEN_BYTES, KEPT_SECONDS, 2 * load_log.SECONDS)  # noqa: UP031


class Offer(NamedTuple):
    member: str
    token: bytes
    """Of the standing that this one was worked out from."""
    value: bytes
    """A token and a standing. Empty only to ask."""
    is_change: bool
    """If not, it is written only where Redis has lost the member's."""
    is_watched: bool
    """Whether its status can change with time alone."""
    second: int
    omts: int


class Shared:
    """Any method raises `RedisError` if Redis does not answer."""

    def __init__(self, url: str) -> None:
        self._redis: Any = Redis.from_url(
            url, socket_timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS, retry=Retry(NoBackoff(), 0)
        )

    def offer(self, epoch: str, offers: Sequence[Offer]) -> list[bytes | None]:
        """For each, None if it was taken, or else the value that is there. One round trip."""
        with self._redis.pipeline(transaction=False) as pipeline:
            for member, token, value, is_change, is_watched, second, omts in offers:
                keys = _key(epoch, "standing", member), _key(epoch, "watched"), _load_key(epoch, member, second)
                arguments = member, token, value, int(is_change), int(is_watched), second, omts
                pipeline.eval(_COMPARE_AND_SET, len(keys), *keys, *arguments)
            answers: list[bytes | None] = pipeline.execute()
        return answers

    def watched(self, epoch: str) -> tuple[set[str], bool]:
        """The members that are warned or restricted, and whether Redis had nothing of this exchange until now."""
        with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.smembers(_key(epoch, "watched")).set(_key(epoch, "started"), 1, ex=KEPT_SECONDS, get=True)
            members, was_started = pipeline.execute()
        return {member.decode() for member in members}, not was_started

    def load(self, epoch: str, member: str, second: int) -> dict[int, int]:
        """OMTs by second, for at least the hour up to this one."""
        keys = (_load_key(epoch, member, at) for at in (second - load_log.SECONDS, second))
        return {int(at): int(omts) for key in keys for at, omts in self._redis.hgetall(key).items()}

    def close(self) -> None:
        self._redis.close()


def _key(epoch: str, *parts: object) -> str:
    return ":".join(map(str, ("m7site", "throttling", epoch, *parts)))


def _load_key(epoch: str, member: str, second: int) -> str:
    return _key(epoch, "load", member, second // load_log.SECONDS)
