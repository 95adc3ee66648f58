"""A PostgreSQL that syncs its commits and a Redis, for one run."""

import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from cluster.stores import Postgres, Redis
from cluster.supervisor import Supervisor


@contextmanager
def running(folder: Path) -> Iterator[tuple[str, str]]:
    """Give their addresses."""
    password = secrets.token_hex(16)
    with closing(Postgres(folder / "postgres", password=password, log=folder / "postgres.log", syncs=True)) as postgres:
        redis, supervisor = Redis(folder, password=password, log=folder / "redis.log"), Supervisor(print)
        try:
            supervisor.start(postgres.program, redis.program)
            yield postgres.url(), redis.url
        finally:
            supervisor.close()
            supervisor.stop(postgres.program, redis.program)
