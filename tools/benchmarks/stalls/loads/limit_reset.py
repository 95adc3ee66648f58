import httpx

from tools.benchmarks.scale import MEMBERS
from tools.benchmarks.stalls.load import BusyLoad

NEW_LIMITS_EACH = 19


class LimitReset(BusyLoad):
    """An operator imports deferred changes of 10,000 limits, and resets the limits, in turn."""

    def prepare(self) -> None:
        rows = (f"{code},EUR,{10**9 + n + 1}\n" for code in MEMBERS for n in range(NEW_LIMITS_EACH))
        file = "member,currency,amount\n" + "".join(rows)
        self.operator.post("files/cash-limits/", content=file).raise_for_status()
        lines = self.operator.get("files/cash-limits/").raise_for_status().text.splitlines()
        self._limits = [line.split(",")[:3] for line in lines if line.split(",")[1] in MEMBERS]

    def send(self, client: httpx.Client) -> httpx.Response:
        self.sent += 1
        if self.sent % 2 == 0:
            return client.post("cash-limits/reset/")
        rows = (f"{','.join(limit)},{2 * 10**9 + self.sent},DLYD\n" for limit in self._limits)
        return client.post("files/cash-limits/", content="id,member,currency,amount,activation\n" + "".join(rows))
