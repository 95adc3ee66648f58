import httpx

from benchmarks.stalls.load import Load


class MassActions(Load):
    """The member hibernates and activates its 5,000 orders in turn."""

    action = "activate"

    def prepare(self) -> None:
        self.rest_orders(5_000)

    def send(self, client: httpx.Client) -> httpx.Response:
        self.action = "hibernate" if self.action == "activate" else "activate"
        return client.post("orders/all/", json={"action": self.action})
