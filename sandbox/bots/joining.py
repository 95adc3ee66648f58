"""This module puts the bots on a sandbox's clock."""

from datetime import datetime

from base.clock import next_hour
from base.services import service
from journal.journal import Journal
from sandbox.bots import day_ahead, grid
from sandbox.bots.traders import Bots
from sandbox.clock.moves import Moves


class Hourly:
    """At the start and at each whole hour, the bots add the capacities and the day-ahead bids that are missing."""

    def next_move(self, after: datetime) -> datetime:
        return next_hour(after)

    def move(self, after: datetime, until: datetime) -> None:
        journal = service(Journal)
        with journal.turn() as turn:
            grid.publish(turn)
        day_ahead.bid(journal)


def join(moves: Moves) -> None:
    """The bots' script goes first, so that a scenario finds the capacities that it cuts."""
    moves.traders = Bots()
    moves.scripts.insert(0, Hourly())
