import httpx

from tools.benchmarks.stalls.load import TRADER, Load


class Reports(Load):
    """32 clients fetch a provisional report of 5,000 orders as a workbook."""

    clients = 32
    resting = 5_000

    def prepare(self) -> None:
        super().prepare()
        with self.exchange.client(TRADER, timeout=120) as client:
            self.send(client).raise_for_status()  # This starts the background process, so that it works throughout.

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.get("reports/kinds/orders/provisional/file/?type=xlsx")
