"""A reset takes the tables back in one transaction, and then this process's memory, while nothing else runs."""

import logging
from collections.abc import Callable
from contextlib import ExitStack

from django.db import Error as DatabaseError
from django.db import connection

from base.errors import UNAVAILABLE
from journal.journal import PATIENCE_SECONDS, read_head
from sandbox import cast
from sandbox.clock.driver import ClockDriver
from sandbox.demo import epex_names
from sandbox.models import FirstStart
from sandbox.reset import first_start, remaking
from trading.gateway.gateway import Gateway

logger = logging.getLogger(__name__)

CAUSE = "the sandbox was reset"


class Resetter:
    def __init__(
        self, gateway: Gateway, driver: ClockDriver, *, forget: Callable[[], None], resume: Callable[[], None]
    ) -> None:
        """`forget` drops the process's memory and closes its sockets. `resume` takes the turns of a server's start."""
        self.has_bots: bool | None = None
        """This says whether the running command has bots. It is None for one that has no actors at all."""
        self.speed: float | None = None
        """The running command asked for this speed, which then counts in place of the first start's."""
        self._gateway, self._journal, self._driver = gateway, gateway.journal, driver
        self._forget, self._resume = forget, resume

    def reset(self) -> None:
        with self._driver.paused(CAUSE):
            start = remaking.up_to_date(has_bots=self.has_bots)
            has_epex_names = epex_names.are_used(self._journal.references)
            with self._gateway.sequencer.paused(), ExitStack() as once_committed:
                with self._journal.mutex.held(timeout=PATIENCE_SECONDS):
                    self._replace_rows(start)
                    once_committed.callback(self._driver.take_up)
                    once_committed.callback(self.start_afresh)
                    self._forget()
                self._resume()
                if has_epex_names:
                    epex_names.use(self._journal)

    def start_afresh(self) -> None:
        """Make the actors and the throttler as they are after a reset, so that a first start goes on as one does."""
        self._gateway.gate.forget(UNAVAILABLE(cause=CAUSE))
        self._driver.start_afresh()
        if self.has_bots is not None:
            cast.join(self._driver.moves, has_bots=self.has_bots)

    def _replace_rows(self, start: FirstStart) -> None:
        epoch, speed = read_head().epoch, start.speed if self.speed is None else self.speed
        try:
            first_start.return_to(start, speed=speed, references=self._journal.references.parts)
        except DatabaseError as error:
            logger.error("A reset failed in the database: %s", error)
            if not connection.in_atomic_block:
                connection.close()
            if read_head().epoch == epoch:  # Otherwise only the commit's answer was lost.
                raise UNAVAILABLE(cause="the database could not store it") from error
