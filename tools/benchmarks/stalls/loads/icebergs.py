import httpx

from tools.benchmarks.stalls.load import TRADER, Load


class Icebergs(Load):
    """A basket that would sweep the member's own icebergs, beside its stops, and has an item off the tick."""

    expected = {422, 429}

    def order(self, side: str, quantity: str, price: str) -> dict[str, object]:
        return {"contract": self.contract, "area": "NL", "side": side, "quantity": quantity, "price": price}

    def prepare(self) -> None:
        with self.exchange.client(TRADER) as client:
            for number in range(60):  # The exchange takes as many as its bound on slices allows.
                iceberg = self.order("SELL", "10", "0.02" if number else "0.01") | {"type": "ICEBERG", "peak": "0.1"}
                client.post("orders/", json=iceberg)
            for _ in range(3):
                stop = self.order("BUY", "999", "0.02") | {"type": "STOP", "stop_price": "0.02"}
                client.post("orders/", json=stop).raise_for_status()

    def send(self, client: httpx.Client) -> httpx.Response:
        items = [self.order("BUY", "999", price) for price in ("0.01", "0.02", "0.015")]
        return client.post("baskets/", json={"execution": "VALID", "items": items})
