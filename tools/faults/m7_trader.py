"""A member trades and listens over M7's API, in a thread of its own, and writes down all that it is told."""

import random
import time

from tools.faults.clients import PAUSE_SECONDS, PRICES, OrderSupply
from tools.faults.record import M7Entry, Record
from tools.m7bot.bot import Bot, Settings
from tools.m7bot.messages import Refused, SessionLost, element

CENTS, MEGAWATT = 100, 1_000
BROKEN_STREAMS = ("The group ", "The book ")
"""The client ends a session with such words if a group's numbers or a book's revisions have a gap."""


class M7Trader:
    """It never repeats an order, as a label makes no repeat safe. After any failure it starts a new session."""

    def __init__(self, settings: Settings, area: str, supply: OrderSupply, record: Record, seed: int) -> None:
        """It trades the contract that `supply` does, and ends when that closes."""
        self._bot, self._area, self._supply, self._record = Bot(settings), area, supply, record
        self._chance = random.Random(f"{seed} M7")
        self.traded_at = 0.0
        """This is when it sent the last order that was acknowledged and reported."""

    def run(self) -> None:
        with self._bot as bot:
            while not self._supply.is_closing:
                try:
                    bot.start(deletes_orders=False)
                    self._record.m7_sessions += 1
                    while not self._supply.is_closing:
                        self._trade()
                        time.sleep(PAUSE_SECONDS)
                except (SessionLost, Refused) as failure:
                    if str(failure).startswith(BROKEN_STREAMS):
                        self._record.m7_gaps.append(str(failure))
                    bot.close()
                    time.sleep(PAUSE_SECONDS)

    def _trade(self) -> None:
        bot, entries, sent_at = self._bot, self._record.m7_entries, time.monotonic()
        entry = M7Entry(f"m{len(entries)}", self._chance.choice(("BUY", "SELL")), self._chance.choice(PRICES))
        entries.append(entry)
        place = {"contractId": self._supply.contract, "dlvryAreaId": self._area}
        order = bot.order(
            type="O", **place, side=entry.side, px=entry.price * CENTS, qty=MEGAWATT, clOrdrId=entry.label
        )
        try:
            bot.ask("OrdrEntry", element("OrdrList", order))
        except Refused as refusal:
            entry.errors = refusal.errors
            raise
        entry.is_acknowledged = True
        reports = bot.wait_until(lambda: [each for each in bot.orders.values() if each.get("clOrdrId") == entry.label])
        entry.reported_id, self.traded_at = int(reports[0]["ordrId"]), sent_at
