"""A bot logs in, asks for the state of the market, and keeps that up to date from the broadcasts."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count, cycle
from typing import Self, TypeVar
from xml.etree.ElementTree import Element

from tools.m7bot import messages
from tools.m7bot.books import Books
from tools.m7bot.link import Address, Inspector, Link
from tools.m7bot.messages import Refused, SessionLost, element, text_element

Found = TypeVar("Found")
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.1, 1.0


@dataclass(frozen=True)
class Settings:
    addresses: Sequence[Address]
    """These are tried in turn."""
    user: str
    password: str
    market: str = "M7"
    disconnect_action: str = "NO"
    patience_seconds: float = 60
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    """This gives the exchange's time, which in a sandbox is not the real one."""
    inspect: Inspector | None = None


class Bot:
    """Messages are read only while a method waits. After `SessionLost`, call `reconnect`."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._numbers = settings, count(1)
        self._link: Link | None = None
        self.user: dict[str, str]
        self._forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def link(self) -> Link:
        if not self._link:
            raise SessionLost("The bot is not connected.")
        return self._link

    def start(self, *, deletes_orders: bool = True, address: Address | None = None) -> Self:
        """Log in, delete the user's orders, and load the market."""
        self.log_in(address)
        if deletes_orders:
            self.ask("ModifyAllOrdrs", ordrModType="DELE", usrId=self.user["usrId"], inclPreArranged=True)
        self._load()
        return self

    def reconnect(self, *, deletes_orders: bool = False) -> None:
        """Start again, with growing pauses, until that works or the patience ends."""
        deadline, pause = time.monotonic() + self.settings.patience_seconds, FIRST_PAUSE_SECONDS
        for address in cycle(self.settings.addresses):
            try:
                self.start(deletes_orders=deletes_orders, address=address)
                return
            except (SessionLost, Refused):
                if time.monotonic() > deadline:
                    raise
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    def log_in(self, address: Address | None = None) -> None:
        """Log in and start to consume, but load nothing."""
        self.close()
        self._forget()
        own = self.settings
        self._link = Link(address or own.addresses[0], own.user, own.password, inspect=own.inspect)
        report = self.ask("LoginReq", user=own.user, force=True, disconnectAction=own.disconnect_action)
        self.user = report[-1].attrib
        accounts = self.ask("AcctInfoReq", text_element("acctId", self.user["defaultAcctId"]))
        self.products = [node.text or "" for node in accounts.iter("prodName")]
        self.link.consume()

    def log_out(self) -> Element:
        report = self.ask("LogoutReq", sessionId=self.user["sessionId"])
        self.close()
        return report

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def send(self, request: str, *children: Element, **attributes: object) -> str:
        """Send a request, and give the correlation id with which `answer_to` waits for its answer."""
        body = messages.write(element(request, *children, **attributes), self.settings.market)
        self.link.publish(body, messages.routing_key(request), correlation_id := str(next(self._numbers)))
        return correlation_id

    def answer_to(self, correlation_id: str) -> Element:
        self.wait_until(lambda: correlation_id in self._answers)
        if (answer := self._answers.pop(correlation_id)).tag == "ErrResp":
            raise Refused(answer)
        return answer

    def ask(self, request: str, *children: Element, **attributes: object) -> Element:
        return self.answer_to(self.send(request, *children, **attributes))

    def order(self, **attributes: object) -> Element:
        """Write an order, which by default is a limit order for the default account with a new `clOrdrId`."""
        label = f"{self.user['sessionId']}-{next(self._numbers)}"
        usual = {"acctId": self.user["defaultAcctId"], "clearingAcctType": "P", "type": "O", "clOrdrId": label}
        return element("Ordr", **usual | attributes)

    def enter(self, *orders: Element, execution: str | None = None) -> list[dict[str, str]]:
        """Enter orders, and give the latest report of each, once all have one."""
        self.ask("OrdrEntry", element("OrdrList", *orders), listExecInst=execution)
        labels = [order.attrib["clOrdrId"] for order in orders]
        self.wait_until(lambda: all(label in self._id_of_label for label in labels))
        return [self.orders[self._id_of_label[label]] for label in labels]

    def modify(self, action: str, order: dict[str, str], **changes: object) -> None:
        """Change an order as of that report, and wait for its next one."""
        kept = {name: order[name] for name in ("ordrId", "revisionNo", "px", "qty", "type")}
        self.ask("OrdrModify", element("OrdrList", element("Ordr", **kept | changes)), ordrModType=action)
        self.wait_until(lambda: self.orders[int(order["ordrId"])]["revisionNo"] != order["revisionNo"])

    def wait_until(self, find: Callable[[], Found | None]) -> Found:
        """Read messages until that finds something. An exchange that stays silent counts as a lost session."""
        deadline = time.monotonic() + self.settings.patience_seconds
        while not (found := find()):
            if time.monotonic() > deadline:
                raise SessionLost("What the bot waited for did not come.")
            self.read()
        return found

    def read(self) -> None:
        """Take the messages that have come."""
        for root, correlation_id in self.link.responses():
            self._answers[correlation_id] = root
        for root, _ in self.link.broadcasts():
            self._take(root)

    def _forget(self) -> None:
        self.user = {}
        self.books = Books()
        self.contracts: dict[int, dict[str, str]] = {}
        self.orders: dict[int, dict[str, str]] = {}
        """This has the latest report of each of the accounts' orders, as the next two have of each trade."""
        self.trades: dict[int, Element] = {}
        self.public_trades: dict[int, dict[str, str]] = {}
        self._id_of_label: dict[str, int] = {}
        self._answers: dict[str | None, Element] = {}

    def _load(self) -> None:
        now, hour = self.settings.now(), timedelta(hours=1)
        products = [text_element("prodName", name) for name in self.products]
        self.system = self.ask("SystemInfoReq").attrib
        self._take(self.ask("MktStateReq"))
        self._take(self.ask("ContractInfoReq", startDate=now, endDate=now + 48 * hour))
        self.books.take_snapshot(self.ask("PblcOrdrBooksReq", *products))
        self._take(self.ask("OrdrReq", inclPreArranged=True))
        self._take(self.ask("TradeCaptureReq", startDate=now - 23 * hour, endDate=now + hour))
        self._take(self.ask("PblcTradeConfReq", *products, startDate=now - 23 * hour, endDate=now + hour))
        self.throttling = self.ask("ThrottlingStatusReq")

    def _take(self, root: Element) -> None:
        match root.tag:
            case "PblcOrdrBooksDeltaRprt":
                self.books.take_delta(root)
            case "MktStateRprt":
                self.market_state = root.attrib["state"]
            case "ContractInfoRprt":
                self.contracts |= {int(node.attrib["contractId"]): node.attrib for node in root.iter("Contract")}
            case "OrdrExeRprt":
                for node in root.iter("Ordr"):
                    if _is_news(node.attrib, self.orders.get(number := int(node.attrib["ordrId"]))):
                        self.orders[number] = node.attrib
                        self._id_of_label[node.get("clOrdrId", "")] = number
            case "TradeCaptureRprt":
                for node in root.iter("Trade"):
                    old = self.trades.get(number := int(node.attrib["tradeId"]))
                    if _is_news(node.attrib, None if old is None else old.attrib):
                        self.trades[number] = node
            case "PblcTradeConfRprt":
                for node in root.iter("PblcTradeConf"):
                    if _is_news(node.attrib, self.public_trades.get(number := int(node.attrib["tradeId"]))):
                        self.public_trades[number] = node.attrib
            case "LogoutRprt" if root.get("sessionId") == self.user["sessionId"]:
                raise SessionLost(f"The exchange has ended the session: {root.attrib}")


def _is_news(report: dict[str, str], known: dict[str, str] | None) -> bool:
    """An inquiry's answer can be older than a broadcast that has overtaken it."""
    return not known or int(report["revisionNo"]) >= int(known["revisionNo"])
