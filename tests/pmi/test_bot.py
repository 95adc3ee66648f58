"""A bot on another AMQP library meets a real server through a real RabbitMQ. All that it gets must be valid."""

import signal
import time
from contextlib import ExitStack
from datetime import datetime
from decimal import Decimal

import pytest

from tests.pmi.support import checked_xml, refusal_of
from tests.support.processes import DEMO, RunningExchange, assert_verified, call, everything
from tests.support.rig import HOUR
from tools.m7bot.bot import Bot, Settings
from tools.m7bot.link import Address
from tools.m7bot.messages import Refused, SessionLost, element

pytestmark = pytest.mark.processes

AREAS = {"NL": "10YNL----------L", "DE-AMP": "10YDE-RWENET---I", "DE-TTG": "10YDE-EON------1"}
OUTCOME_UNKNOWN = 90003


class Market(ExitStack):
    """This is a demo in a process of its own, whose last three hours are traded in."""

    def __init__(self, rabbit, folder):
        super().__init__()
        self.rabbit, self.folder = rabbit, folder

    def serve(self):
        self.exchange = self.enter_context(RunningExchange(self.folder, *DEMO, env=self.rabbit.environment))
        self.rabbit.asks(self.exchange.url)
        listed = everything(self.exchange, "OPERATOR", "contracts/", product=HOUR, state="open")
        self.hour, self.first, self.last = listed[-3:]

    def bot(self, user, *, password=None, **settings):
        address = Address(self.rabbit.host, self.rabbit.port, self.rabbit.vhost)
        now = datetime.fromisoformat(call(self.exchange, user, "GET", "sandbox/clock/")["now"])
        password = password or self.exchange.logins[user]["token"]
        own = Settings([address], user, password, patience_seconds=30, now=lambda: now, inspect=checked_xml, **settings)
        bot = self.enter_context(Bot(own))
        bot.reconnect(deletes_orders=True)
        return bot

    def order(self, bot, side, px, qty, **more):
        place = {"contractId": self.hour["id"], "dlvryAreaId": AREAS["NL"]}
        return bot.order(side=side, px=px, qty=qty, **place | more)

    def enter(self, bot, *arguments, **more):
        return bot.enter(self.order(bot, *arguments, **more))[0]

    def assert_books_equal_rests(self, bots, *, block):
        """REST knows an order by the first id of its chain."""
        books = [(self.hour["id"], area, f"books/{self.hour['id']}/{area}/") for area in AREAS]
        books += [(self.first["id"], "NL", f"books/{self.first['id']}/NL/")]
        books += [(block, "NL", f"books/{self.first['id']}/NL/?last_contract={self.last['id']}")]
        expected = {}
        for contract, area, path in books:
            book = call(self.exchange, "VENDOR01", "GET", path)
            for side, rows in (("BUY", book["bids"]), ("SELL", book["asks"])):
                shifted = [(row["id"], Decimal(row["price"]) * 100, Decimal(row["quantity"]) * 1_000) for row in rows]
                expected[contract, AREAS[area], side] = shifted

        def rebuilt(reader):
            for bot in bots:
                bot.read()
            first = {number: int(order["initialOrdrId"]) for bot in bots for number, order in bot.orders.items()}
            return {key: [(first.get(o.id), o.price, o.quantity) for o in reader.books.side(*key)] for key in expected}

        for bot in bots:
            try:
                bot.wait_until(lambda bot=bot: rebuilt(bot) == expected)
            except SessionLost:
                assert rebuilt(bot) == expected
                raise


@pytest.fixture
def market(rabbit, tmp_path):
    with Market(rabbit, tmp_path) as market:
        market.serve()
        yield market
    assert "Traceback" not in market.exchange.log


def latest(bot, order, **expected):
    """Wait until the order's report has these attributes, and give it."""

    def shown():
        return {name: bot.orders[int(order["ordrId"])].get(name) for name in expected}

    try:
        bot.wait_until(lambda: shown() == expected)
    except SessionLost:
        assert shown() == expected
        raise
    return bot.orders[int(order["ordrId"])]


def renewed(bot, order, **changes):
    """Make a change that loses priority, and give the report of the order that replaces this one."""
    bot.modify("MODI", order, **changes)
    latest(bot, order, action="UDEL", state="IACT")
    (new,) = bot.wait_until(lambda: [o for o in bot.orders.values() if o.get("parentOrdrId") == order["ordrId"]])
    assert (new["action"], new["revisionNo"], new["initialOrdrId"]) == ("UADD", "1", order["initialOrdrId"])
    return new


def trade_of(bot, order):
    """Give the order's first trade."""
    path = f"*[@ordrId='{order['ordrId']}']"
    return bot.wait_until(lambda: [trade for trade in bot.trades.values() if trade.find(path) is not None])[0]


def trade_in_the_book(market, a, b):
    """Give a resting order whose id is not its first."""
    ask = market.enter(a, "SELL", 5_000, 10_000, txt="a <limit> & more")
    assert (ask["action"], ask["state"], ask["revisionNo"], ask["txt"]) == ("UADD", "ACTI", "1", "a <limit> & more")
    stop = market.enter(b, "BUY", 4_000, 1_000, type="S", stopPx=5_000)
    assert (stop["type"], stop["stopPx"]) == ("S", "5000")

    at_once = {"validityRes": "NON"}
    latest(b, market.enter(b, "BUY", 5_000, 11_000, ordrExeRestriction="FOK", **at_once), state="IACT", qty="11000")
    taker = market.enter(b, "BUY", 5_100, 4_000, ordrExeRestriction="IOC", **at_once)
    latest(b, taker, action="FEXE", qty="0")
    ask = latest(a, ask, action="PEXE", qty="6000", revisionNo="2")
    trade = trade_of(b, taker)
    assert (trade.get("px"), trade.get("qty"), [side.tag for side in trade]) == ("5000", "4000", ["Buy"])
    assert [side.tag for side in trade_of(a, ask)] == ["Sell"]
    (triggered,) = b.wait_until(lambda: b.books.side(market.hour["id"], AREAS["NL"], "BUY"))
    assert (triggered.price, triggered.quantity) == (4_000, 1_000)

    number = int(trade.get("tradeId"))
    b.ask("TradeRecallReq", tradeId=number, revisionNo=trade.get("revisionNo"))
    b.wait_until(lambda: b.trades[number].get("state") == "RREQ")
    call(market.exchange, "OPERATOR", "POST", f"trades/{number}/grant/", {})
    a.wait_until(lambda: a.trades[number].get("state") == a.public_trades.get(number, {}).get("state") == "RGRA")

    iceberg = market.enter(a, "SELL", 4_900, 20_000, type="I", displayQty=5_000)
    assert (iceberg["qty"], iceberg["hiddenQty"]) == ("5000", "15000")
    latest(b, market.enter(b, "BUY", 4_900, 7_000, ordrExeRestriction="FOK", **at_once), action="FEXE")
    latest(a, iceberg, qty="3000", hiddenQty="10000")

    a.modify("MODI", ask, qty=5_000)
    ask = latest(a, ask, action="UMOD", qty="5000", revisionNo="3")
    with pytest.raises(Refused, match="12580"):
        a.modify("DELE", ask | {"revisionNo": "2"})
    return renewed(a, ask, px=5_200)


def trade_a_linked_basket(market, a, b):
    contracts = [market.hour["id"], market.first["id"]]
    market.enter(a, "SELL", 4_900, 2_000, contractId=market.first["id"])
    whole = {"ordrExeRestriction": "FOK", "validityRes": "NON"}

    def basket(qty):
        return [market.order(b, "BUY", 4_900, qty, contractId=contract, **whole) for contract in contracts]

    with pytest.raises(Refused):
        b.enter(*basket(2_500), execution="LNKD")
    for order in b.enter(*basket(1_000), execution="LNKD"):
        latest(b, order, action="FEXE")


def trade_blocks(market, a, b):
    """Give the id of the blocks' contract."""
    span = {"dlvryStart": market.first["delivery_start"], "dlvryEnd": market.last["delivery_end"], "prod": HOUR}
    block = {"type": "B", "ordrExeRestriction": "AON"}
    sold = market.enter(a, "SELL", 6_000, 3_000, contractId=None, **block, **span)
    contract = int(sold["contractId"])
    assert b.wait_until(lambda: b.contracts.get(contract))["predefined"] == "false"
    market.enter(a, "SELL", 6_500, 2_000, contractId=contract, **block)
    bought = market.enter(b, "BUY", 6_000, 3_000, contractId=contract, **block)
    assert trade_of(b, bought).get("contractId") == str(contract)
    latest(a, sold, action="FEXE")
    return contract


def trade_over_the_counter(market, a, b):
    offer = market.enter(a, "SELL", 7_777, 1_500, type="E", preArranged=True, preArrangedAcct=b.user["defaultAcctId"])
    (seen,) = b.wait_until(lambda: [order for order in b.orders.values() if order["px"] == "7777"])
    answer = {"action": "ACC", "clearingAcctType": "P", "dlvryAreaId": AREAS["NL"]}
    b.ask("PreArrangedOrdrProcess", ordrId=seen["ordrId"], revisionNo=seen["revisionNo"], **answer)
    trade = trade_of(a, offer)
    assert (trade.get("preArranged"), trade.get("px"), trade.get("qty")) == ("true", "7777", "1500")


def only_response(bot):
    """Read no broadcast meanwhile, as the bot would give up over the missing heartbeats."""
    deadline = time.monotonic() + bot.settings.patience_seconds
    while not (responses := list(bot.link.responses())):
        assert time.monotonic() < deadline
    (response,) = responses
    return response


def lose(bot):
    with pytest.raises(SessionLost) as lost:
        bot.wait_until(lambda: False)
    assert "did not come" not in str(lost.value)
    return str(lost.value)


def test_a_bot_trades_every_type_and_keeps_its_books_across_a_killed_server_and_a_killed_broker(market):
    span = {"start": market.hour["delivery_start"], "end": market.hour["delivery_end"]}
    call(market.exchange, "OPERATOR", "POST", "capacities/", {"from": "NL", "to": "DE", "capacity": 4, **span})
    bots = a, b = market.bot("TRADER01"), market.bot("TRADER02")
    assert (a.market_state, HOUR in a.products, market.hour["id"] in a.contracts) == ("ACTI", True, True)
    assert [rule.tag for rule in a.throttling.iterfind("ThrottlingMemberStatus/*") if "ShortRule" in rule.tag]

    ask = trade_in_the_book(market, a, b)
    trade_a_linked_basket(market, a, b)
    block = trade_blocks(market, a, b)
    trade_over_the_counter(market, a, b)
    market.enter(b, "BUY", 3_000, 2_000, dlvryAreaId=AREAS["DE-AMP"])
    market.assert_books_equal_rests(bots, block=block)
    trades = {number: trade.attrib for number, trade in a.trades.items()}

    # The broker hands a request to a server that stands still, and so must deliver it again to the next.
    market.exchange.process.send_signal(signal.SIGSTOP)
    unknown = a.send("OrdrEntry", element("OrdrList", market.order(a, "SELL", 9_999, 100)))
    market.exchange.process.kill()
    market.exchange.process.wait()
    market.serve()
    answer = only_response(a)
    assert (answer.correlation_id, refusal_of(answer.root)[0]) == (unknown, OUTCOME_UNKNOWN)
    for bot in bots:
        lose(bot)
        bot.reconnect()
    assert "9999" not in [order["px"] for order in a.orders.values()]
    assert a.orders[int(ask["ordrId"])] == ask
    assert {number: trade.attrib for number, trade in a.trades.items()} == {
        number: trade for number, trade in trades.items() if trade["state"] == "ACTI"
    }
    ask = renewed(a, ask, px=4_800)
    market.assert_books_equal_rests(bots, block=block)

    market.rabbit.restart()
    for bot in bots:
        lose(bot)
        bot.reconnect()
    taker = market.enter(b, "BUY", 4_800, 1_000)
    assert trade_of(a, ask).get("tradeId") == trade_of(b, taker).get("tradeId")
    market.assert_books_equal_rests(bots, block=block)

    a.start()
    a.wait_until(lambda: all(order["state"] == "IACT" for order in a.orders.values()))
    market.assert_books_equal_rests(bots, block=block)
    assert a.books.side(market.hour["id"], AREAS["NL"], "SELL") == []
    b.wait_until(lambda: b.link.heartbeats)
    assert [bot.log_out().get("usrId") for bot in bots] == [bot.user["usrId"] for bot in bots]
    assert_verified(market.exchange)


def test_a_closed_connection_hibernates_orders_and_a_new_password_closes_the_connection(market):
    password = market.exchange.logins["TRADER01"]["password"]
    a = market.bot("TRADER01", password=password, disconnect_action="DEACT_USER_ORDRS")
    b = market.bot("TRADER02")
    order = market.enter(a, "SELL", 5_000, 1_000)
    b.wait_until(lambda: b.books.side(market.hour["id"], AREAS["NL"], "SELL"))

    a.close()
    b.wait_until(lambda: not b.books.side(market.hour["id"], AREAS["NL"], "SELL"))
    a.reconnect()
    assert (a.orders[int(order["ordrId"])]["state"], "connectionLossMsg" in a.user) == ("HIBE", True)

    a.send("ChgPwdReq", currentPwd=password, newPwd="Another-Pass-27")
    assert "CONNECTION_FORCED - PWD_CHANGE" in lose(a)
    with pytest.raises(SessionLost):
        a.log_in()
    assert market.bot("TRADER01", password="Another-Pass-27").market_state == "ACTI"
