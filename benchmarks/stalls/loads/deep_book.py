import httpx

from benchmarks.stalls.load import Load


class DeepBook(Load):
    """32 clients read a book of 20,000 orders."""

    clients = 32

    def prepare(self) -> None:
        self.rest_orders(20_000)

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.get(f"books/{self.contract}/NL/")
