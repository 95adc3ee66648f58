"""Whatever our own parsers are given, they answer with a result or with a refusal that can be sent.

`FUZZ_ROUNDS` and `FUZZ_SEED` make the run longer or another; `make fuzz` sets them.
"""

import json
import os
import random
from contextlib import ExitStack, contextmanager
from datetime import date, time

import pytest
from google.protobuf import json_format
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from lxml import etree
from websockets.exceptions import ConnectionClosed

from auctions.files import blocks, linear
from base.errors import Refusal
from base.sheets.reader import Column, read
from base.wire import encode
from clearinghouse import reader as limit_file
from markets.listing import Listing
from stream import wire
from tests.auctions import support as auction
from tests.auctions.files.support import TERMS, as_workbook
from tests.base.test_sheets_xlsx import saved, with_xml
from tests.clearinghouse import support as house
from tests.limits import mutations
from tests.stream.support import NL, REFERENCE, Reader
from tests.support.live import open_socket
from tests.support.rig import HOUR, OPERATOR, A
from tests.trading.files import support as order_files
from trading.files import reading

LENGTH = int(os.environ.get("FUZZ_ROUNDS", 1))
SEED = int(os.environ.get("FUZZ_SEED", 1))

COLUMNS = [Column("x"), *(Column(kind, kind, required=False) for kind in ("integer", "decimal", "time"))]
TABLES = [
    'Title\nx,integer,decimal,time\nA,1,1.5,15:00\n"B ""b""",-2,"1000.25",3 pm\n',
    "sep=;\r\nx;decimal;integer\r\nA;1,5;1000\r\nB;1000,25;7\r\n",
    saved([[c.name for c in COLUMNS], ["A", 1, 1.5, time(15)], [date(2027, 1, 1), True, "=1+1", "#N/A"]]),
    with_xml(
        '<row r="2"><c r="A2" t="s"><v>1</v></c></row><row r="3"><c t="d"><v>2027-01-01T10:00:00</v></c></row>'
        '<row r="4"><c t="inlineStr"><is><t>C</t></is></c></row><row r="5"><c t="str"><f>1</f><v>D</v></c></row>',
        strings="<si><r><t>B</t></r><r><t>b</t></r></si>",
    ),
]
ORDERS = order_files.file_of(
    "BUY,10,50,ICEBERG,,5,-1,,,,2027-01-13 09:00,ACTI,a-1,Text,,",
    "SELL,1,90,STOP,,,,20,,,2027-01-13T07:00:00Z,,,,,",
    f"BUY,1,40,BLOCK,AON,,,,{order_files.NOON},,,,,,,",
    "SELL,1,60,OTC,,,,,,TM002-BG,,,,,,",
    "BUY,2,30,LIMIT,NON,,,,,,,HIBE,,,1,1",
    more="type,restriction,peak,peak_price_delta,stop_price,last_contract,counterparty,valid_until,state,"
    "client_order_id,text,id,revision",
).decode()
BIDS = {
    "linear": auction.file_of(
        "linear", auction.curve("0;9;5;9;5;1;20;1"), auction.curve("0;5;20;5", period=2)
    ).decode(),
    "block": auction.file_of("block", *auction.GUIDE_BLOCKS).decode(),
}
LIMITS = house.xml("F", house.limit("a", "7.50", last="2027-06-30"), house.limit("b", member="TM002"))
REQUESTS = [
    {"event": "subscribe", "requestId": 1, "subscribe": {"stream": [{"stream": NL, "startSeq": 1}]}},
    {"event": "subscribe", "requestId": 2, "subscribe": {"stream": [{"stream": REFERENCE, "startTime": 10**18}]}},
    {"event": "unsubscribe", "requestId": 3, "unsubscribe": {"stream": [NL, REFERENCE]}},
]
CELLS = st.sampled_from(mutations.ODD_VALUES) | st.text(max_size=8) | st.text("0123456789.,:-+eE '", max_size=10)


@pytest.fixture
def rng():
    return random.Random(SEED)


@contextmanager
def naming(sent):
    try:
        yield
    except BaseException as error:
        error.add_note(f"With FUZZ_SEED={SEED}, it was given {sent!r:.3000}")
        raise


def outcome(parser, content, *arguments):
    with naming(content):
        try:
            faults = getattr(parser(content, *arguments), "faults", [])
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            faults = refusal.body.errors
        assert all(0 < len(getattr(fault, "shown", fault).message) < 1_000 for fault in faults)
        assert encode([getattr(fault, "shown", fault) for fault in faults])
    return "refused" if faults else "read"


def outcomes(rng, rounds, seeds, parser, *arguments):
    """Both must occur, or the damage reaches only the first check."""
    for valid in seeds[:2]:
        assert outcome(parser, valid.encode(), *arguments) == "read"
    return {outcome(parser, mutations.of_file(rng, rng.choice(seeds)), *arguments) for _ in range(rounds * LENGTH)}


def with_workbook(table):
    return [table, table, as_workbook(table)]


def test_damaged_spreadsheets(rng):
    assert outcomes(rng, 600, TABLES, read, COLUMNS) == {"read", "refused"}


@pytest.mark.parametrize(("kind", "parser"), [("linear", linear.read), ("block", blocks.read)])
def test_damaged_auction_files(rng, kind, parser):
    seen = [outcomes(rng, 50, with_workbook(BIDS[kind]), parser, terms) for terms in (TERMS, None)]

    assert set.union(*seen) == {"read", "refused"}


def test_damaged_order_files(rng, rig):
    seeds = [ORDERS, ORDERS, saved([line.split(",") for line in ORDERS.splitlines()])]

    assert outcomes(rng, 300, seeds, reading.read, rig.journal.references[Listing], rig.caller(A)) == {
        "read",
        "refused",
    }


def test_damaged_clearing_files(rng):
    assert outcomes(rng, 400, [LIMITS, limit_file.SAMPLE.decode()], limit_file.read) == {"read", "refused"}


@seed(SEED)
@settings(max_examples=30 * LENGTH, derandomize=False)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=4), st.sampled_from(",;\t"), st.binary(max_size=40))
def test_any_cells_and_any_bytes(rows, separator, noise):
    table = "\n".join(separator.join(row) for row in [[column.name for column in COLUMNS], *rows])

    assert outcome(read, table.encode(), COLUMNS) in ("read", "refused")
    assert outcome(read, b"PK\x03\x04" + noise, COLUMNS) == outcome(limit_file.read, noise) == "refused"


def test_damaged_files_get_an_answer_from_their_routes(rng, rig):
    """What a parser lets through must also pass the rules, the database and the answer's encoding."""
    rig.lift_rules(A)
    rig.buy(A, 1, 30, contract=rig.contract(order_files.TEN))
    desk, client, statuses = auction.Desk(rig), rig.browser(None), set()
    members = "code,name\nTM001,First\nNEW,Second\n"
    routes = [
        (A, "order-files/?execution=NONE", [ORDERS]),
        *((A, f"{desk.path}{kind}-orders/?replace=true", with_workbook(table)) for kind, table in BIDS.items()),
        (OPERATOR, "files/members/", [members, saved([line.split(",") for line in members.splitlines()])]),
        (house.CLEARING, house.ROUTE, [LIMITS]),
    ]

    for number in range(12 * LENGTH):
        for user, path, seeds in routes:
            content = mutations.of_file(rng, rng.choice(seeds)).replace(b'id="F"', b'id="F%d"' % number)
            with naming((path, content)):
                answer = client.post(f"/api/v1/{path}", content, "text/csv", headers=rig.headers(user))
                assert answer.status_code in (200, 201, 400, 404, 409, 413, 422)
                assert len(answer.json() if "json" in answer["Content-Type"] else [etree.fromstring(answer.content)])
            statuses.add(answer.status_code)
    assert {201, 422} <= statuses


def test_damaged_frames_of_the_api_are_each_answered(rng, live, rig):
    rig.lift_rules(A)
    order = rig.order(client_order_id="k", text="t", valid_until="2027-01-13T07:00:00Z")
    frames = [
        {"op": "enter", "ref": 1, "data": order, "expires_at": "2027-01-13T07:00:00Z"},
        {"op": "enter", "data": rig.order(quantity="10", type="ICEBERG", peak="5", peak_price_delta="-1"), "key": "i"},
        {"op": "modify", "ref": "r", "data": {"id": 1, "price": 51, "revision": 1}},
        {"op": "basket", "data": {"execution": "VALID", "items": [rig.order(), {"action": "hibernate", "id": 1}]}},
        {"op": "all", "data": {"action": "activate", "product": HOUR, "contract": rig.hour, "area": "NL"}},
        {"op": "recall", "data": {"id": 1, "reason": "x"}},
        {"op": "subscribe", "channel": "book", "contract": rig.hour - 1, "area": "NL", "last_contract": rig.hour},
        {"op": "subscribe", "channel": "private", "since": rig.seq, "routine": False},
        {"op": "unsubscribe", "channel": "book", "contract": rig.hour, "area": "NL"},
        {"op": "logout", "data": {"connection": "x"}},
    ]
    socket, statuses = live.socket(A), set()

    for _ in range(200 * LENGTH):
        sent = mutations.of_json(rng, json.dumps(rng.choice(frames)))
        with naming(sent):
            socket.connection.send(sent)
            statuses.add(socket.next("reply", "subscribed", "snapshot", "unsubscribed").get("status", 200))
            assert max(statuses) < 500
    assert {200, 400, 422} <= statuses


def closing_of(connection, is_answer):
    """None if the socket answers, or else its close code."""
    try:
        while not is_answer(connection.recv(timeout=20)):
            pass
    except ConnectionClosed as closed:
        return closed.rcvd.code
    return None


def test_damaged_frames_of_the_screen_and_the_pages(rng, live, rig):
    view = json.dumps({"number": 1, "area": "NL", "contract": rig.hour, "on_behalf_of": A, "orders": "contract"})
    pages, codes = open_socket(live, live.url, rig.headers(A), "/ws/pages/"), set()

    for _ in range(25 * LENGTH):
        sent = mutations.of_json(rng, view)
        with naming(sent), ExitStack() as stack:
            pages.connection.send(sent)
            screen = open_socket(stack, live.url, rig.headers(OPERATOR), "/ws/screen/").connection
            screen.send(sent.decode(errors="replace"))
            codes.add(closing_of(screen, lambda frame: frame.startswith('{"type":"screen"')))
    rig.buy(A, 1, 50)

    assert codes == {None, 1008}
    assert pages.next("changed")["kinds"]


def damaged_request(rng, encoding):
    request = rng.choice(REQUESTS)
    if encoding == "json":
        return mutations.of_json(rng, json.dumps(request)).decode(errors="replace")
    return mutations.of_bytes(rng, json_format.ParseDict(request, wire.REQUEST.message()).SerializeToString())


@pytest.mark.parametrize("encoding", wire.FORMATS)
def test_damaged_requests_of_the_stream(rng, live, encoding):
    """Those that are read go on to a socket, which must answer them."""
    reader, reasons, answered = Reader(live, encoding), set(), 0

    for _ in range(150 * LENGTH):
        with naming(sent := damaged_request(rng, encoding)):
            try:
                wishes = wire.read_request(sent, wire.FORMATS[encoding]).wishes
            except wire.Malformed as fault:
                reasons.add(str(fault))
                continue
            reader.connection.send(sent)
            for _ in wishes:
                while reader.next()["is"] != "Response":
                    pass
            answered += 1
    assert answered
    assert max(len(reason.encode()) for reason in reasons) <= 123, "it must fit a close frame"
