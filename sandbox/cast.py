"""This module chooses the actors of a sandbox."""

from sandbox import mishaps
from sandbox.bots import joining as bots
from sandbox.clock.moves import Moves


def join(moves: Moves, *, has_bots: bool) -> None:
    """Put new actors on the clock, in place of any others. At one instant, a mishap comes after the bots' scripts."""
    moves.traders, moves.scripts = None, []
    if has_bots:
        bots.join(moves)
    mishaps.join(moves)
