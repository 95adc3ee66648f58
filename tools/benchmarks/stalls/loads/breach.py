import time

import httpx

from tools.benchmarks.scale import MEMBERS, PRODUCT
from tools.benchmarks.stalls.load import BusyLoad


class Breach(BusyLoad):
    """A risk set breaches 500 members with 100,000 orders, of which one member has half."""

    def prepare(self) -> None:
        ruinous = {"name": "Ruinous", "parameters": {"alpha_order_buy": "9999", "alpha_order_sell": "9999"}}
        cuts = dict.fromkeys(MEMBERS, 150000) | {MEMBERS[0]: 10**8}
        limits = "member,currency,amount\n" + "".join(f"{code},EUR,{amount}\n" for code, amount in cuts.items())
        self.operator.post("risk-sets/", json=ruinous).raise_for_status()
        self.operator.post("files/cash-limits/?confirm=true", content=limits).raise_for_status()

    def send(self, client: httpx.Client) -> httpx.Response:
        """Only the first request changes anything."""
        time.sleep(1)
        return client.put(f"risk-assignments/{PRODUCT}/", json={"risk_set": "Ruinous", "confirm": True})
