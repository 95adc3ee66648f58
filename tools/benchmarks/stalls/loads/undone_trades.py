import httpx

from tools.benchmarks.stalls.loads import icebergs


class UndoneTrades(icebergs.Icebergs):
    """A linked basket that sweeps the member's own icebergs, and is undone as its last order finds nothing."""

    def send(self, client: httpx.Client) -> httpx.Response:
        items = [self.order("BUY", quantity, "0.02") | {"restriction": "FOK"} for quantity in ("50", "1")]
        return client.post("baskets/", json={"execution": "LNKD", "items": items})
