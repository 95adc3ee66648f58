import httpx

from tools.benchmarks.stalls.loads import icebergs


class SelfTrades(icebergs.Icebergs):
    """The member rests all the iceberg slices that it may, and buys them itself, in baskets whose items stand alone."""

    expected = {200, 429}

    def prepare(self) -> None:
        """Each basket sets itself up."""

    def send(self, client: httpx.Client) -> httpx.Response:
        iceberg = self.order("SELL", "50", "0.01") | {"type": "ICEBERG", "peak": "0.1"}
        items = [iceberg, self.order("BUY", "50", "0.01") | {"restriction": "IOC"}] * 5
        return client.post("baskets/", json={"execution": "NONE", "items": items})
