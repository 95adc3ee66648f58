"""Django's settings for either database."""

from pathlib import Path
from typing import Any

from journal.backends.postgresql.deadline import WatchedConnection

TIME_OUT_SECONDS = {"lock_timeout": 5, "idle_in_transaction_session_timeout": 10}
"""These two evict a process that is stuck with the journal's lock."""
_PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "fullfsync=ON",  # Without it, a sync on macOS stops at the drive's cache.
    "cache_size=-32000",
)
LIBPQ_OPTIONS = {
    # With these, libpq finds a machine that has gone within 15 s. Left to itself it would wait for hours.
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 5,
    "tcp_user_timeout": 15_000,
}


def configure(address: dict[str, Any], *, data_dir: Path) -> dict[str, Any]:
    """`address` is the parsed DATABASE_URL."""
    return address | (_sqlite(address, data_dir) if "sqlite" in address["ENGINE"] else _postgresql(address))


def _sqlite(address: dict[str, Any], data_dir: Path) -> dict[str, Any]:
    return {
        "ENGINE": "journal.backends.sqlite",
        "NAME": data_dir / "exchange.sqlite3" if address["NAME"] == ":memory:" else address["NAME"],
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",  # A deferred transaction fails when it comes to write.
            "timeout": 5,
            "init_command": "; ".join(f"PRAGMA {pragma}" for pragma in _PRAGMAS),
        },
    }


def _postgresql(address: dict[str, Any]) -> dict[str, Any]:
    given = address.get("OPTIONS", {})
    ours = [*(f"-c {name}={seconds}s" for name, seconds in TIME_OUT_SECONDS.items()), "-c synchronous_commit=on"]
    # Neither time-out evicts a process that froze while PostgreSQL was sending it rows.
    ours.append("-c tcp_user_timeout=25s")
    pool = {"min_size": 2, "max_size": 45, "timeout": 5, "connection_class": WatchedConnection}
    # Left to itself the pool doubles its pauses, and stays away for as long again as the database was.
    pool |= {"reconnect_timeout": 3, "reconnect_failed": lambda pool: pool.check()}
    # The URL's options come last, so they may be stricter than ours. A start is refused if they are laxer.
    options = " ".join([*ours, str(given.get("options", ""))]).strip()
    return {
        "ENGINE": "journal.backends.postgresql",
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": LIBPQ_OPTIONS | given | {"pool": pool, "options": options},
    }
