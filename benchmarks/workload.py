"""The orders that every contender gets: the same seeded flow around one price."""

import random
from dataclasses import dataclass

TRADERS = {"TRADER01": "TM001", "TRADER02": "TM002", "TRADER03": "TM003", "TRADER04": "TM004"}


@dataclass(frozen=True)
class Bid:
    trader: str
    side: str
    cents: int
    tenths: int


def orders(count: int, *, seed: int = 7) -> list[Bid]:
    """About a third of them trade at once, and the book grows with the rest."""
    chance, traders = random.Random(seed), list(TRADERS)
    flow = []
    for number in range(count):
        side = chance.choice(("BUY", "SELL"))
        cents = 8_000 + chance.randint(-60, 40) * (1 if side == "BUY" else -1)
        flow.append(Bid(traders[number % len(traders)], side, cents, chance.randint(1, 100)))
    return flow
