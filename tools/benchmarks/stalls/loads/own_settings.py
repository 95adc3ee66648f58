import random

import httpx

from tools.benchmarks.stalls.load import TRADER, BusyLoad


class OwnSettings(BusyLoad):
    """32 clients of one trader change its member's cash warning and self-trade prevention."""

    user = TRADER
    clients = 32

    def send(self, client: httpx.Client) -> httpx.Response:
        if random.random() < 0.5:
            return client.put("cash/warning/", json={"percent": random.randint(1, 100)})
        return client.put("self-trade-prevention/", json={"enabled": random.random() < 0.5})
