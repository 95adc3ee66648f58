"""This module puts the bots on a sandbox's clock."""

from sandbox.clock.moves import Moves


def join(moves: Moves) -> None:
    """Set `moves.traders`, and add the bots' scripts."""
