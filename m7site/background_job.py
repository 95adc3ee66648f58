"""What a job finds in a background process: the server's database, clock and reference data, and no way to write."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created

from base import services
from base.clock import Clock
from base.request_id import request_id
from journal.journal import Journal
from journal.memory import Reference
from messages.actions import report_failed_work

READ_ONLY = {"sqlite": "PRAGMA query_only = ON", "postgresql": "SET default_transaction_read_only = on"}


@dataclass(frozen=True)
class BackgroundJob:
    """It is made in the server, and called in the background process."""

    work: Callable[[], Any]
    clock: Clock
    references: Sequence[type[Reference]]
    database: str
    request: str

    def __call__(self) -> Generator[bytes, None, Any]:
        connection.settings_dict["NAME"] = self.database
        connection_created.connect(_forbid_writes)
        request_id.set(self.request)
        # The journal is the only service here. A job that asks for the server's memory fails, and gives no wrong file.
        journal = Journal(
            self.clock, references=self.references, live_states=[], schedules=[], alert=report_failed_work
        )
        services.use(SimpleNamespace(services=(journal,)))
        try:
            result = self.work()
            return (yield from result) if isinstance(result, Generator) else result
        finally:
            connection.close()


def _forbid_writes(connection: BaseDatabaseWrapper, **_: object) -> None:
    with connection.cursor() as cursor:
        cursor.execute(READ_ONLY[connection.vendor])
