"""Commits to SQLite while another process checkpoints, and freezes that process at random instants.

Both use the exchange's own connections. A commit that overlaps a checkpoint loses rows only now and then, so the race
also fails on the overlap itself, which it sees in SQLite's file locks.
"""

import fcntl
import multiprocessing
import os
import random
import signal
import sys
import time
from argparse import ArgumentParser
from multiprocessing.synchronize import Event
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from django.db import OperationalError, connection

from journal import database
from journal.backends.sqlite import log
from tools.benchmarks.support.running import become

CHECKPOINTS_CAUGHT = 100
"""The race ends when it has frozen the other process in the middle of so many checkpoints."""
GIVE_UP_SECONDS = 60
CHECKPOINT_LOCK_BYTE = 121
"""A checkpoint locks this byte of the -shm file (sqlite.org/walformat.html)."""


def _ask(statement: str, *values: bytes) -> object:
    with connection.cursor() as cursor:
        row = cursor.execute(statement, values).fetchone()
    return row and row[0]


def _keep_checkpointing(may_start: Event, is_guarded: bool) -> None:
    log.CHECKPOINT_BYTES = log.RETRY_BYTES = 0  # So a checkpoint is always due.
    may_start.wait(GIVE_UP_SECONDS)
    end = time.monotonic() + GIVE_UP_SECONDS
    while time.monotonic() < end:
        if is_guarded:
            database.checkpoint()
        else:
            _ask("PRAGMA wal_checkpoint(PASSIVE)")


def _is_checkpointing(shared_memory: BinaryIO) -> bool:
    try:
        fcntl.lockf(shared_memory, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, CHECKPOINT_LOCK_BYTE)
    except (BlockingIOError, PermissionError):
        return True
    fcntl.lockf(shared_memory, fcntl.LOCK_UN, 1, CHECKPOINT_LOCK_BYTE)
    return False


def _commit(size: int) -> bool:
    try:
        _ask("INSERT INTO race VALUES (%s)", bytes(size))
    except OperationalError as error:
        if "locked" not in str(error):
            raise
        return False
    return True


def _race(other: int, shared_memory: BinaryIO, chance: random.Random) -> None:
    committed, caught, end = 0, 0, time.monotonic() + GIVE_UP_SECONDS
    while caught < CHECKPOINTS_CAUGHT:
        if time.monotonic() > end:
            sys.exit(f"The race caught only {caught} checkpoints in {GIVE_UP_SECONDS} s.")
        time.sleep(chance.uniform(0, 0.002))
        os.kill(other, signal.SIGSTOP)
        os.waitpid(other, os.WUNTRACED)
        is_caught, is_stored = _is_checkpointing(shared_memory), _commit(chance.choice((10, 9_000, 30_000)))
        os.kill(other, signal.SIGCONT)
        if is_caught and is_stored:
            sys.exit("A commit succeeded in the middle of another process's checkpoint.")
        committed, caught = committed + is_stored, caught + is_caught
    stored, verdict = _ask("SELECT count(*) FROM race"), _ask("PRAGMA integrity_check")
    if not committed or (stored, verdict) != (committed, "ok"):
        sys.exit(f"Of {committed} committed rows, SQLite has {stored}. Its own check says: {verdict}")
    print(f"{committed} commits raced {caught} frozen checkpoints, and none was lost.")


def main() -> None:
    parser = ArgumentParser(prog="python -m tools.faults.checkpoint_race", description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("--unguarded", action="store_true", help="checkpoint without the write lock, to see it fail")
    asked, processes = parser.parse_args(), multiprocessing.get_context("fork")
    with TemporaryDirectory(prefix="m7site-race-") as folder:
        become(Path(folder))
        may_start = processes.Event()
        other = processes.Process(target=_keep_checkpointing, args=(may_start, not asked.unguarded))
        other.start()  # It must not inherit a connection.
        try:
            _ask("CREATE TABLE race (body BLOB)")
            _ask("PRAGMA busy_timeout=0")
            may_start.set()
            # Closing this file drops the process's locks on it, so it stays open for the whole race.
            with Path(folder, "exchange.sqlite3-shm").open("rb") as shared_memory:
                assert other.pid
                _race(other.pid, shared_memory, random.Random(asked.seed))
        finally:
            other.kill()
            other.join()


if __name__ == "__main__":
    main()
