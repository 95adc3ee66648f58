"""Stores a small exchange of this version, with what it answered: `make stored NAME=…`."""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support import processes
from tests.support.live import eventually
from tests.support.processes import call, everything
from tests.support.rig import DAY_AHEAD, HOUR, OPERATOR, A, B, C
from tools.benchmarks.support.running import RunningExchange

NEXT_DAY = "2027-01-13T09:00Z"
LISTS = """
    audit balancing-groups bidding-levels block-orders cash cash-limits contracts delivery-areas halts halts/pending
    market-areas members offers order-files orders portfolios products public-trades quantity-limits recalls reports
    risk-assignments risk-sets settlement-prices statistics trades trading-calendar/holidays users volume-limits
    auctions auction-sessions files/external-limits
"""
RECORDS = f"risk-settings login-settings throttling/settings members/TM003/throttling users/{A}/tokens"
LIMITS = b"""<LimitFile xmlns="urn:m7site:external-limits:1" id="first"><Limit id="L-1" member="TM001" currency="EUR"
    amount="750000.01" validFrom="2027-01-12" validTo="2027-12-31"/></LimitFile>"""
CURVES = b"""Portfolio;BiddingLevel;Period;1P;1V;2P;2V;3P;3V;4P;4V
TM001-T01;LFS;1;0;0;7.50;0;7.50;-25;20;-25"""
DEMAND = b"""Portfolio;BiddingLevel;Period;1P;1V;2P;2V
TM002-T01;LFS;1;0;30;20;30"""
BLOCKS = b"""Portfolio;BiddingLevel;OrderId;BlockCode;BlockPRM;Price;1
TM001-T01;LFS;1;C01;;5;-20
TM001-T01;LFS;2;C02;1;6;-5"""


def upload(exchange, user, path, content):
    with exchange.client(user) as client:
        answer = client.post(path, content=content)
    assert answer.is_success, answer.text


def enter(exchange, user, contract, side, quantity, price, **more):
    order = {"contract": contract, "area": "NL", "side": side, "quantity": quantity, "price": price}
    return call(exchange, user, "POST", "orders/", order | more)


def first_day(exchange):
    """Trades whose contracts then close, an auction, and settings of each kind."""
    hour = everything(exchange, A, "contracts/", product=HOUR, state="open")[3]["id"]
    gas = everything(exchange, A, "contracts/", product=DAY_AHEAD, state="open")[0]["id"]
    enter(exchange, A, hour, "SELL", "10", "-0.01", text='Ünï "\\;')
    granted, _ = (enter(exchange, B, hour, "BUY", "2.5", "1")["trades"][0]["id"] for _ in range(2))
    call(exchange, B, "POST", f"trades/{granted}/recall/", {"reason": "A slip"})
    call(exchange, OPERATOR, "POST", f"trades/{granted}/grant/", {})
    enter(exchange, A, gas, "SELL", "3", "31.125", area="TTF")
    enter(exchange, C, gas, "BUY", "1.2", "32", area="TTF")

    weekly = everything(exchange, A, "auction-sessions/", state="open", auction="FRA")[0]
    session = f"auction-sessions/{weekly['id']}/"
    for user, kind, content in ((A, "linear", CURVES), (B, "linear", DEMAND), (A, "block", BLOCKS)):
        upload(exchange, user, f"{session}{kind}-orders/", content)
    for step in ("close", "clear", "publish"):
        call(exchange, OPERATOR, "POST", f"{session}{step}/", {})

    upload(exchange, "CLEARING", "files/external-limits/", LIMITS)
    processes.lift_rules(exchange, "TM003")
    call(exchange, OPERATOR, "PUT", "trading-calendar/", {"enabled": True})
    for path, body in {
        "volume-limits/": {"product": HOUR, "member": "TM002", "max_quantity": "500"},
        "risk-sets/": {"name": "Cautious", "parameters": {"a_order_buy_positive": "1.25"}},
        "trading-calendar/holidays/": {"date": "2027-12-25", "name": "Christmas", "market_area": "NL"},
        "halts/pending/": {"scope": "area", "area": "GB", "action": "halt", "at": "2027-06-01T00:00:00Z"},
        "messages/": {"text": "Welcome"},
        "members/TM005/suspend/": {},
    }.items():
        call(exchange, OPERATOR, "POST", path, body)
    return session


def second_day(exchange):
    """Open orders of each type. Give the book's contract."""
    *_, before, hour = (row["id"] for row in everything(exchange, A, "contracts/", product=HOUR, state="open"))
    enter(exchange, A, hour, "SELL", "30", "60", type="ICEBERG", peak="5", peak_price_delta="0.5")
    enter(exchange, C, hour, "SELL", "1", "60", client_order_id="second-in-line")
    enter(exchange, C, hour, "BUY", "1", "40", valid_until="2027-01-13T12:00:00Z")
    enter(exchange, C, hour, "BUY", "1", "41", state="HIBE")
    enter(exchange, C, hour, "BUY", "1", "50", type="STOP", stop_price="70")
    enter(exchange, A, before, "SELL", "2", "55", type="BLOCK", last_contract=hour)
    enter(exchange, A, hour, "SELL", "2", "58", type="OTC", counterparty="TM002-BG")
    asked = enter(exchange, B, hour, "BUY", "2", "60")["trades"][0]["id"]
    call(exchange, B, "POST", f"trades/{asked}/recall/", {})
    upload(exchange, B, "order-files/", f"contract,area,side,quantity,price\n{hour},NL,BUY,4,39.99".encode())
    return hour


def answers(exchange, session, hour):
    lists = [*LISTS.split(), *(session + name for name in ("linear-orders", "block-orders", "submissions"))]
    records = [*RECORDS.split(), f"{session}results", f"books/{hour}/NL"]
    found = {"lists": {f"{path}/": everything(exchange, OPERATOR, f"{path}/") for path in lists}}
    found["records"] = {f"{path}/": call(exchange, OPERATOR, "GET", f"{path}/") for path in records}
    files = [f"reports/{report['id']}/file/" for report in found["lists"]["reports/"]]
    files += [f"{session}submissions/{row['id']}/file/" for row in found["lists"][f"{session}submissions/"]]
    with exchange.client(OPERATOR) as client:
        found["files"] = {path: client.get(path).raise_for_status().content.hex() for path in files}
    return found | {"contract": hour, "logins": exchange.logins}


def main(name):
    target = Path(__file__).with_name(name)
    with tempfile.TemporaryDirectory() as scratch:
        with RunningExchange(Path(scratch), *processes.DEMO) as exchange:
            session = first_day(exchange)
        with RunningExchange(Path(scratch), "demo", "--no-bots", "--at", NEXT_DAY) as exchange:
            kinds = everything(exchange, OPERATOR, "reports/kinds/")
            eventually(lambda: len(everything(exchange, OPERATOR, "reports/")) >= len(kinds))
            found = answers(exchange, session, second_day(exchange))
        target.mkdir()
        exchange.manage("backup", target / "exchange.m7backup").check_returncode()
        with closing(sqlite3.connect(Path(scratch, "exchange.sqlite3"))) as database:
            dump = "\n".join(database.iterdump())
    (target / "exchange.sql.gz").write_bytes(gzip.compress(dump.encode()))
    (target / "answers.json.gz").write_bytes(gzip.compress(json.dumps(found).encode()))
