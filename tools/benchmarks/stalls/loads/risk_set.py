import httpx

from tools.benchmarks.scale import PRODUCT
from tools.benchmarks.stalls.load import BusyLoad

CHANGES: list[tuple[str, str, object]] = [
    ("PATCH", "risk-sets/1/", {"parameters": {"a_trade_buy_positive": "1.1"}}),
    ("PUT", f"risk-assignments/{PRODUCT}/", {"risk_set": "Cautious"}),
    ("PATCH", f"products/{PRODUCT}/", {"cash_limit_enabled": False}),
    ("PATCH", f"products/{PRODUCT}/", {"cash_limit_enabled": True}),
    ("PUT", f"risk-assignments/{PRODUCT}/", {"risk_set": "Pre-defined"}),
    ("PATCH", "risk-sets/1/", {"parameters": {"a_order_buy_positive": "9999"}}),  # It would breach a member.
    ("PATCH", "risk-sets/1/", {"parameters": {"a_trade_buy_positive": "1"}}),
]


class RiskSet(BusyLoad):
    """An operator changes a risk set, an assignment and a cash check, with 100,000 orders and 180,000 trades."""

    expected = {200, 409}

    def prepare(self) -> None:
        cautious = {"name": "Cautious", "parameters": {"a_order_buy_positive": "1.2"}}
        self.operator.post("risk-sets/", json=cautious).raise_for_status()

    def send(self, client: httpx.Client) -> httpx.Response:
        method, path, body = CHANGES[self.sent % len(CHANGES)]
        self.sent += 1
        return client.request(method, path, json=body)
