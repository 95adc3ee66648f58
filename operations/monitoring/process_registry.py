"""Where processes and tasks report: one hash in Redis or, with no Redis, this process's memory.

It is not the database, so that a pulse takes no turn and is still heard while the database is down.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import msgspec
from django.conf import settings
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from base.clock import real_seconds
from operations.monitoring.readings import Pulse, Run

TIMEOUT_SECONDS = 1
FORGET_SECONDS = 300
"""A process that stops reporting stays in the registry for this long."""
KEPT_SECONDS = 86_400


@dataclass
class Heard:
    since: float
    """The registry began at this time: at the first start, or when Redis last lost it."""
    pulses: list[Pulse] = field(default_factory=list)
    started_at: dict[str, float] = field(default_factory=dict)
    succeeded_at: dict[str, float] = field(default_factory=dict)
    last_run: dict[str, Run] = field(default_factory=dict)


class ProcessRegistry:
    """A report that Redis does not take is dropped, as the next one replaces it."""

    def __init__(self, redis_url: str, now: Callable[[], float] = real_seconds) -> None:
        self.now = now
        self.is_shared = bool(redis_url)
        self._key = f"m7site:roll:{settings.DATABASES['default']['NAME']}"
        self._own: dict[bytes, bytes] = {b"since": msgspec.json.encode(now())}
        self._redis: Any = redis_url and Redis.from_url(
            redis_url,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )

    def report(self, pulse: Pulse) -> None:
        self._write({_field_of(pulse): pulse})

    def leave(self, pulse: Pulse) -> None:
        self._remove(_field_of(pulse).encode())

    def task_started(self, name: str) -> float:
        self._write({f"started:{name}": (now := self.now())})
        return now

    def task_ended(self, name: str, *, started_at: float, has_failed: bool) -> None:
        run = Run(now := self.now(), now - started_at, has_failed)
        self._write({f"run:{name}": run} | ({} if has_failed else {f"succeeded:{name}": now}))

    def read(self) -> Heard | None:
        """None if Redis does not answer."""
        try:
            stored: dict[bytes, bytes] = self._redis.hgetall(self._key) if self._redis else self._own.copy()
        except RedisError:
            return None
        heard = Heard(since=self.now())
        for key, value in stored.items():
            with suppress(ValueError, msgspec.DecodeError):  # Another version may have written it.
                self._take(heard, key, value)
        return heard

    def _take(self, heard: Heard, key: bytes, value: bytes) -> None:
        match key.decode().split(":", 1):
            case ["since"]:
                heard.since = float(value)
            case ["started", name]:
                heard.started_at[name] = float(value)
            case ["succeeded", name]:
                heard.succeeded_at[name] = float(value)
            case ["run", name]:
                heard.last_run[name] = msgspec.json.decode(value, type=Run)
            case ["pulse", _]:
                pulse = msgspec.json.decode(value, type=Pulse)
                if self.now() - pulse.at > FORGET_SECONDS:
                    self._remove(key)
                else:
                    heard.pulses.append(pulse)

    def _write(self, fields: dict[str, Any]) -> None:
        encoded = {name.encode(): msgspec.json.encode(value) for name, value in fields.items()}
        if not self._redis:
            self._own.update(encoded)
            return
        with suppress(RedisError), self._redis.pipeline(transaction=False) as pipeline:
            pipeline.hset(self._key, mapping=encoded).hsetnx(self._key, "since", self.now())
            pipeline.expire(self._key, KEPT_SECONDS).execute()

    def _remove(self, key: bytes) -> None:
        self._own.pop(key, None)
        if self._redis:
            with suppress(RedisError):
                self._redis.hdel(self._key, key)


def _field_of(pulse: Pulse) -> str:
    """There is one beat, so a new one takes the place of the last."""
    return "pulse:beat" if pulse.kind == "beat" else f"pulse:{pulse.kind}:{pulse.host}:{pulse.pid}"
