from itertools import cycle

import httpx

from tools.benchmarks.stalls.load import Load


class MassActions(Load):
    """The member hibernates and activates its 5,000 orders in turn."""

    actions = cycle(("hibernate", "activate"))
    resting = 5_000

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.post("orders/all/", json={"action": next(self.actions)})
