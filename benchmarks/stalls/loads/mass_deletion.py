import httpx

from benchmarks.stalls.load import Load


class MassDeletion(Load):
    """The member hibernates and then deletes 50,000 orders, which is all that its long rule lets it enter in a day."""

    action = "delete"

    def prepare(self) -> None:
        self.rest_orders(50_000)

    def send(self, client: httpx.Client) -> httpx.Response:
        self.action = "hibernate" if self.action == "delete" else "delete"
        return client.post("orders/all/", json={"action": self.action}, timeout=60)
