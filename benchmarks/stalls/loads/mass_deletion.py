import httpx

from benchmarks.stalls.load import Load


class MassDeletion(Load):
    """The member hibernates and then deletes 20,000 orders."""

    action = "delete"

    def prepare(self) -> None:
        self.rest_orders(20_000)

    def send(self, client: httpx.Client) -> httpx.Response:
        self.action = "hibernate" if self.action == "delete" else "delete"
        return client.post("orders/all/", json={"action": self.action}, timeout=60)
