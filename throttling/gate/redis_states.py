"""Members' states in Redis. A write takes effect only if nobody else has written since the writer last read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from throttling.gate import load_log
from throttling.rule import MAX_SECONDS

TIMEOUT_SECONDS = 1.0
TOKEN_BYTES = 16
KEPT_SECONDS = 2 * MAX_SECONDS + 3_600
"""This is longer than any window with its cooldown."""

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
    """This is the token of the state that the offered one was worked out from."""
    value: bytes
    """This is a token followed by the encoded state. It is empty if the offer only asks what Redis holds."""
    is_change: bool
    """If this is false, the value is written only if Redis has lost the member's state."""
    is_watched: bool
    """This says whether the member's status can change with time alone."""
    second: int
    omts: int


class RedisStates:
    """Any method raises `RedisError` if Redis does not answer."""

    def __init__(self, url: str) -> None:
        self._redis: Any = Redis.from_url(
            url, socket_timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS, retry=Retry(NoBackoff(), 0)
        )

    def offer(self, epoch: str, offers: Sequence[Offer]) -> list[bytes | None]:
        """Give None for each offer that was taken, or else the value that Redis holds. This takes one round trip."""
        with self._redis.pipeline(transaction=False) as pipeline:
            for member, token, value, is_change, is_watched, second, omts in offers:
                keys = _key(epoch, "standing", member), _key(epoch, "watched"), _load_key(epoch, member, second)
                arguments = member, token, value, int(is_change), int(is_watched), second, omts
                pipeline.eval(_COMPARE_AND_SET, len(keys), *keys, *arguments)
            answers: list[bytes | None] = pipeline.execute()
        return answers

    def watched(self, epoch: str) -> tuple[set[str], bool]:
        """Give the members that are warned or restricted, and whether this exchange is new to Redis."""
        with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.smembers(_key(epoch, "watched")).set(_key(epoch, "started"), 1, ex=KEPT_SECONDS, get=True)
            members, was_started = pipeline.execute()
        return {member.decode() for member in members}, not was_started

    def load(self, epoch: str, member: str, second: int) -> dict[int, int]:
        """Give the OMTs by second, for at least the hour up to `second`."""
        keys = (_load_key(epoch, member, at) for at in (second - load_log.SECONDS, second))
        return {int(at): int(omts) for key in keys for at, omts in self._redis.hgetall(key).items()}

    def close(self) -> None:
        self._redis.close()


def _key(epoch: str, *parts: object) -> str:
    return ":".join(map(str, ("m7site", "throttling", epoch, *parts)))


def _load_key(epoch: str, member: str, second: int) -> str:
    return _key(epoch, "load", member, second // load_log.SECONDS)
