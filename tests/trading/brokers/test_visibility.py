"""A broker sees the groups that it serves and nothing else of its clients, and loses them with the assignment."""

import json
import re
from itertools import product
from urllib.parse import urlencode

from lxml import etree

from markets.listing import Listing
from members.directory import Directory
from reference.kinds import GROUPS, USERS
from tests.clearinghouse.accounts import add_account, add_house
from tests.m7site.test_access import API, PAGES
from tests.pmi import orders as m7_orders
from tests.pmi.conftest import m7  # noqa: F401
from tests.pmi.support import checked_xml, xml
from tests.support.live import open_socket
from tests.support.rig import HOUR, OPERATOR, START, A, B
from tests.trading.brokers.setup import (
    BROKER,
    DESK,
    FELLOW,
    FIRM,
    HIDDEN,
    INSIDER,
    OTHER_SERVED,
    SERVED,
    end_assignment,
)
from webgui.trading.screen.context import View, context_of, describe

SECRETS = (HIDDEN, INSIDER, "secret", "7654321", "7,654,321", "Birch", B)
"""These name the client's other group, its user, its orders and its limit, and the counterparty."""


def trade(rig):
    """Make orders 1 to 4 and trades 1 and 2. Only order 4 and the second trade's buy side are the served group's."""
    rig.set_limit(A, 7654321)
    rig.sell(B, 1, 50)
    rig.buy(INSIDER, 1, 50, client_order_id="secret", text="secret")
    rig.sell(INSIDER, 2, 51, text="secret")
    rig.buy(A, 1, 51, text="served", client_order_id="served")
    rig.sell(B, 1, 60, type="OTC", counterparty=HIDDEN)
    rig.send(OPERATOR, "modify", id=3, text="secret 2", on_behalf_of=INSIDER)
    rig.send(INSIDER, "recall", id=2, reason="secret")
    rig.send(OPERATOR, "reject_recall", id=2)
    rig.send(OPERATOR, "enter", **rig.order(price="30", text="served", on_behalf_of=A))
    rig.switch(USERS, INSIDER, "suspend")


def is_open(route, who):
    """The access test shows that the other doors are shut. The API's description has only made-up examples."""
    return A in (who.get("GET", ()) if isinstance(who, dict) else who) and route not in ("logout/", "schema/")


def everything(rig):
    """Read every route and page that it may, naming the client and its records wherever one can be named."""
    client, day = rig.browser(BROKER), f"{START:%Y-%m-%d}"
    names = {"day": [day], "month": [day[:7]], "currency": ["EUR"], "area": ["NL"], "contract": [rig.hour]}
    names |= {"order_id": [3, 4, 5], "trade_id": [1, 2], "limit_id": [rig.limit_id(A)], "member": ["TM001"]}
    names |= dict.fromkeys(("code", "key"), ("TM001", SERVED, HIDDEN, INSIDER))
    of_client = urlencode({"member": "TM001", "currency": "EUR"})
    routes = [(f"/api/v1/{route}", ("", of_client)) for route, who in API.items() if is_open(route, who)]
    routes += [(f"/{route}", ("", f"{of_client}&export=csv")) for route, who in PAGES.items() if is_open(route, who)]
    routes += [("/search/", ("q=2", "q=3", "q=4", "q=TM0")), ("/orders/", ["export=csv"]), ("/trades/", ["export=csv"])]
    for route, queries in routes:
        choices = [names.get(name, [1]) for name in re.findall(r"<\w+:(\w+)>", route)]
        for values, query in product(product(*choices), queries[-1:] if choices else queries):
            url = f"{re.sub(r'<[^>]+>', '{}', route).format(*values)}?{query}"
            response = client.get(url, headers=rig.headers(BROKER) if url.startswith("/api/") else {})
            assert response.status_code < 500, url
            text = (b"".join(response.streaming_content) if response.streaming else response.content).decode("latin-1")
            for value in values if response.status_code >= 300 else ():  # A refusal may quote what was asked for.
                text = text.replace(str(value), "") if isinstance(value, str) else text
            yield url, text


def leaks(shown, words):
    return sorted({(where, word) for where, text in shown for word in words if word in text})


def test_no_route_or_page_shows_more_than_the_served_groups(rig):
    trade(rig)

    assert leaks(everything(rig), SECRETS) == []
    assert [order["id"] for order in rig.results(BROKER, "orders/")] == [4, 6]
    (seen,) = rig.results(BROKER, "trades/?member=TM001")
    assert [seen[name] for name in ("id", "buy_order", "sell_order", "sell_member")] == [2, 4, None, None]
    assert {(row["balancing_group"], row["net"]) for row in rig.results(BROKER, "positions/")} == {(SERVED, "1.0")}
    assert {row["member"] for row in rig.results(BROKER, "cash/")} == {"BRK"}
    assert [m["id"] for m in rig.results(BROKER, "messages/?routine=false") if m["member"] == "TM001"] == [13]
    for page in ("/orders/", "/orders/4/", "/trades/", "/trades/2/", "/positions/?export=csv&day=" + delivery(rig)):
        assert SERVED in rig.browser(BROKER).get(page).text, page

    end_assignment(rig)
    assert leaks(everything(rig), (*SECRETS, SERVED, A, "served<", '"served"', ",served")) == []
    assert rig.results(BROKER, "trades/") == rig.results(BROKER, "positions/") == []


def delivery(rig):
    return rig.results(A, "positions/")[-1]["start"][:10]


def frames_until_sync(socket):
    socket.send("sync", ref="end")
    return socket.until(lambda frame: frame.get("ref") == "end")


def of_client(frames):
    return [frame for frame in frames if "TM001" in json.dumps(frame)]


def test_the_private_channel_has_only_the_served_groups_live_and_replayed(rig, live):
    socket, since = live.socket(BROKER), rig.seq
    socket.ask("subscribe", channel="private", routine=True)
    trade(rig)
    frames = frames_until_sync(socket)
    socket.ask("subscribe", channel="private", routine=True, since=since)

    assert of_client(frames_until_sync(socket)) == of_client(frames)
    assert leaks([(frame["type"], json.dumps(frame)) for frame in frames], SECRETS) == []
    assert {frame["type"] for frame in of_client(frames)} == {"order", "trade", "message"}
    trades = [frame["data"] for frame in frames if frame["type"] == "trade"]
    assert [(t["id"], t["state"], t["buy_order"], t["sell_order"]) for t in trades] == [
        (2, state, 4, None) for state in ("ACTI", "RREQ", "RREJ")
    ]
    socket.ask("subscribe", channel="private", snapshot=True)
    snapshot = socket.next("snapshot")["data"]
    assert ([order["id"] for order in snapshot["orders"]], {row["member"] for row in snapshot["cash"]}) == (
        [6],
        {"BRK"},
    )

    end_assignment(rig)
    rig.buy(A, 1, 31)
    rig.buy(BROKER, 1, 31, balancing_group=OTHER_SERVED)
    frames = frames_until_sync(socket)
    assert (of_client(frames), [f["data"]["member"] for f in frames if f["type"] == "order"]) == ([], ["TM003"])
    socket.ask("subscribe", channel="private", routine=True, since=since)
    assert of_client(frames_until_sync(socket)) == []
    assert socket.ask("delete", data={"id": 6})["status"] == 404


def test_a_page_hears_of_a_served_groups_order_and_not_of_the_clients_cash(rig, live):
    session = {"Cookie": f"sessionid={rig.browser(BROKER).cookies['sessionid'].value}", "Origin": live.url}
    page = open_socket(live, live.url, session, "/ws/pages/")
    assert page.connection.ping().wait(20)
    rig.sell(B, 1, 60, type="OTC", counterparty=HIDDEN)
    rig.buy(A, 1, 30)

    assert page.next("changed")["kinds"] == ["order"]


def test_m7s_api_serves_the_assigned_accounts_until_the_assignment_ends(rig, m7):  # noqa: F811
    client = m7.log_in(BROKER)
    period = {"startDate": f"{START:%Y-%m-%dT00:00:00Z}", "endDate": f"{START:%Y-%m-%dT23:00:00Z}"}
    inquiries = {"OrdrReq": {"inclPreArranged": "true"}, "TradeCaptureReq": period, "MsgReq": period | {"type": "ALL"}}
    inquiries |= {name: {} for name in ("AcctInfoReq", "AllUsersReq", "CashLmtReq")}

    def asked():
        return [(name, etree.tostring(client.ask(name, **sent)).decode()) for name, sent in inquiries.items()]

    def broadcast():
        own = (message for message in m7.sent if message.type and f"m7.broadcastQueue.{BROKER}" in message.queues)
        return [(each.type, etree.tostring(checked_xml(each.body, each.content_encoding)).decode()) for each in own]

    assert [each.text for each in client.user_report.iter("AssgAcctId")] == [DESK, SERVED, OTHER_SERVED]
    entry = xml("OrdrList", m7_orders.ordr(client, acctId=SERVED, px=2000))
    assert client.ask("OrdrEntry", entry, correlation_id="mine").tag == "AckResp"
    (order,) = m7_orders.reported(client)
    assert (order["brokerUserId"], client.last.correlation_id) == (str(client.names.user_ids[BROKER]), "mine")
    assert m7_orders.codes(m7_orders.modify(client, "DELE", m7_orders.resent(order))) == []
    for_user = m7_orders.on_behalf(client, client.names.user_ids[B])
    assert m7_orders.codes(client.ask("OrdrEntry", entry, header=for_user)) == [110]
    rig.sell(INSIDER, 2, 51, text="secret")
    rig.buy(A, 1, 51, text="served")
    rig.set_limit(A, 7654321)
    (half,) = client.broadcast("TradeCaptureRprt").find(".//Trade")
    assert (half.tag, half.get("acctId")) == ("Buy", SERVED)
    resting = rig.buy(A, 1, 30, text="served")
    answers = dict(asked())
    assert leaks([*answers.items(), *broadcast()], SECRETS) == []
    assert ("served" in answers["OrdrReq"], "served" in answers["TradeCaptureReq"]) == (True, True)
    assert f"<assignedAcctIds>{SERVED}" in answers["AcctInfoReq"]

    rig.change(GROUPS, DESK, clients=[OTHER_SERVED])
    assert [each.text for each in client.broadcast("UserRprt").iter("AssgAcctId")] == [DESK, OTHER_SERVED]
    rig.buy(A, 1, 31, text="later")
    rig.buy(BROKER, 1, 31, balancing_group=OTHER_SERVED)
    while m7_orders.reported(client)[-1]["acctId"] != OTHER_SERVED:
        pass
    assert leaks(broadcast(), ["later"]) == leaks(asked(), ["served", f'acctId="{SERVED}']) == []
    assert m7_orders.codes(m7_orders.modify(client, "DELE", {"ordrId": resting["id"], "revisionNo": 1})) != []
    assert rig.stored(resting)["state"] == "ACTI"


def move_fellow_to_hidden_group(rig):
    rig.create(GROUPS, code="DESK2", name="Desk 2", member=FIRM, clients=[HIDDEN], products=[HOUR], areas=["NL"])
    rig.change(USERS, FELLOW, balancing_groups=[DESK, "DESK2"])


def test_a_colleagues_refused_rows_show_only_for_a_served_group(rig):
    move_fellow_to_hidden_group(rig)
    for group, status in ((HIDDEN, 404), (SERVED, 200)):
        content = f"contract,area,side,quantity,price,balancing_group\n{rig.hour},NL,BUY,1,40.001,{group}".encode()
        path = f"order-files/{rig.request(FELLOW, 'POST', 'order-files/?execution=NONE', content)['id']}/"

        assert [rig.request(user, "GET", path).status for user in (FELLOW, BROKER)] == [200, status]


def test_the_screen_of_a_broker_that_acts_for_a_colleague_has_only_its_own_clients(rig):
    move_fellow_to_hidden_group(rig)
    rig.change(USERS, BROKER, on_behalf=True)
    add_house(rig)
    add_account(rig, "SHOWN", "TM001")
    add_account(rig, "secret", balancing_groups=[HIDDEN])
    directory, listing = (rig.journal.references[kind] for kind in (Directory, Listing))
    context = context_of(directory, listing, rig.caller(BROKER), View(on_behalf_of=FELLOW))
    setup = describe(directory, listing, context, prevents_self_trades=False)

    assert (setup["trader"], [account["code"] for account in setup["clearing"]["accounts"]]) == (FELLOW, ["SHOWN"])
    assert leaks([("setup", str(setup))], SECRETS) == []
