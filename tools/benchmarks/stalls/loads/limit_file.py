import httpx

from tools.benchmarks.scale import MEMBERS
from tools.benchmarks.stalls.load import BusyLoad

LIMITS_EACH = 30


class LimitFile(BusyLoad):
    """The clearing house sends file after file that changes 15,000 limits."""

    user = "CLEARING"

    def send(self, client: httpx.Client) -> httpx.Response:
        self.sent += 1
        terms = f'currency="EUR" amount="{10**9 + self.sent}" validFrom="2030-01-01"'
        records = (f'<Limit id="{code}-{n}" member="{code}" {terms}/>' for code in MEMBERS for n in range(LIMITS_EACH))
        file = f'<LimitFile xmlns="urn:m7site:external-limits:1" id="{self.sent}">{"".join(records)}</LimitFile>'
        return client.post("files/external-limits/", content=file)
