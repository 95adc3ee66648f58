"""Bots and scripts act at instants of their own choice, at which a sandbox's clock stops for them."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple, Protocol

from journal.turn import Turn
from trading.commands import Command


class BotCommand(NamedTuple):
    user: str
    op: str
    command: Command


class Traders(Protocol):
    """Traders send order commands. They get no answers, so what they do cannot depend on where a commit falls."""

    @property
    def members(self) -> Collection[str]: ...

    def next_move(self, after: datetime) -> datetime | None: ...

    def commands(self, turn: Turn, at: datetime) -> Iterable[BotCommand]:
        """Decide on a move from the market as the turn has it. The moves of a downtime are left out."""


class Script(Protocol):
    """A script does anything else, such as bidding in an auction or halting the market, in turns of its own."""

    def next_move(self, after: datetime) -> datetime | None:
        """Give the first move after this instant, which at the first start is 1970."""

    def move(self, after: datetime, until: datetime) -> None:
        """Make the moves after one instant and up to the other, which is now. A crash can make them repeat."""
