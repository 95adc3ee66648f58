"""This module puts a scenario's mishaps on a sandbox's clock."""

from sandbox.clock.moves import Moves


def join(moves: Moves) -> None:
    """Add the script that carries out the stored scenario."""
