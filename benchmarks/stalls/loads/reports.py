import httpx

from benchmarks.stalls.load import Load


class Reports(Load):
    """32 clients fetch a provisional report of 5,000 orders as a workbook."""

    clients = 32

    def prepare(self) -> None:
        self.rest_orders(5_000)

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.get("reports/kinds/orders/provisional/file/?type=xlsx")
