import httpx

from tools.benchmarks.stalls.load import Load


class DeepBook(Load):
    """32 clients read a book of 20,000 orders."""

    clients = 32
    resting = 20_000

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.get(f"books/{self.contract}/NL/")
