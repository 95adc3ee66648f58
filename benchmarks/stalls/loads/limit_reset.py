import httpx

from benchmarks.stalls.busy_load import CODES, BusyLoad

NEW_LIMITS_EACH = 19


class LimitReset(BusyLoad):
    """An operator imports deferred changes of 10,000 limits, and resets the limits, in turn."""

    def prepare(self) -> None:
        rows = (f"{code},EUR,{10**9 + n + 1}\n" for code in CODES for n in range(NEW_LIMITS_EACH))
        with self.exchange.client("OPERATOR") as operator:
            file = "member,currency,amount\n" + "".join(rows)
            operator.post("files/cash-limits/", content=file, timeout=60).raise_for_status()
            lines = operator.get("files/cash-limits/", timeout=60).raise_for_status().text.splitlines()
        self._limits = [line.split(",")[:3] for line in lines if line.split(",")[1] in CODES]

    def send(self, client: httpx.Client) -> httpx.Response:
        self.sent += 1
        if self.sent % 2 == 0:
            return client.post("cash-limits/reset/")
        rows = (f"{','.join(limit)},{2 * 10**9 + self.sent},DLYD\n" for limit in self._limits)
        return client.post("files/cash-limits/", content="id,member,currency,amount,activation\n" + "".join(rows))
