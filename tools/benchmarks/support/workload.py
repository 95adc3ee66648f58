"""The orders that every contender gets: the same seeded flow around one price."""

import random
from dataclasses import dataclass

import httpx
import msgspec

TRADERS = {"TRADER01": "TM001", "TRADER02": "TM002", "TRADER03": "TM003", "TRADER04": "TM004"}
OUT_OF_REACH = {"l1": 10**9, "l2": 10**9, "tolerance": 0, "cooldown": 0}
RULES = {"short": {"window": 10, **OUT_OF_REACH}, "long": {"window": 86_400, **OUT_OF_REACH}}


@dataclass(frozen=True)
class Bid:
    trader: str
    side: str
    cents: int
    tenths: int
    area: str = "NL"

    def order(self, contract: int) -> dict[str, object]:
        price, quantity = "{}.{:02}".format(*divmod(self.cents, 100)), "{}.{}".format(*divmod(self.tenths, 10))
        return {"contract": contract, "area": self.area, "side": self.side, "price": price, "quantity": quantity}

    def body(self, contract: int, number: int) -> bytes:
        return msgspec.json.encode(self.order(contract) | {"client_order_id": f"{contract}-{number}"})


def orders(count: int, *, seed: int = 7) -> list[Bid]:
    """About a third of these orders trade at once, and the book grows with the rest."""
    chance, traders = random.Random(seed), list(TRADERS)
    flow = []
    for number in range(count):
        side = chance.choice(("BUY", "SELL"))
        cents = 8_000 + chance.randint(-60, 40) * (1 if side == "BUY" else -1)
        flow.append(Bid(traders[number % len(traders)], side, cents, chance.randint(1, 100)))
    return flow


def lift_limits(operator: httpx.Client) -> None:
    """Every order is still counted by two rules and checked against a limit, but none is refused."""
    for member in TRADERS.values():
        operator.put(f"members/{member}/throttling/", json=RULES).raise_for_status()
    for limit in operator.get("cash-limits/?page_size=1000").json()["results"]:
        if limit["member"] in TRADERS.values():
            operator.patch(f"cash-limits/{limit['id']}/", json={"amount": 10**11}).raise_for_status()
