"""Each limit on a size, just past its real figure, against one server that has little memory and must trade on."""

import json
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import ConnectionClosed

from tests.auctions.support import BLOCK_HEADER, LINEAR_HEADER
from tests.base.test_sheets_xlsx import with_xml
from tests.clearinghouse.support import CLEARING, ROUTE, delete, xml
from tests.support.live import eventually, open_socket
from tests.support.processes import DEMO, RunningExchange, call, last_hour, lift_rules, socket_to
from tests.support.rig import OPERATOR, A, B
from tests.trading.files.support import file_of
from tools.benchmarks.support.running import MANAGE

pytestmark = pytest.mark.processes

KIB, MIB = 1024, 1024 * 1024
CAP = 768 * MIB
CAPPED = f"""
import resource, runpy, sys
resource.setrlimit(resource.RLIMIT_DATA, ({CAP}, {CAP}))
sys.path[0] = {str(MANAGE.parent)!r}
runpy.run_path({str(MANAGE)!r}, run_name="__main__")
"""
MEMBERS = OPERATOR, "files/members/?preview=true"
ORDER_FILE, LIMIT_FILE = (A, "order-files/?preview=true"), (CLEARING, ROUTE)
CURVES, BLOCKS = ((A, f"auction-sessions/{{session}}/{kind}-orders/?preview=true") for kind in ("linear", "block"))
TOP = "code,name\n"
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
DOCTYPE = f'<!DOCTYPE a [<!ENTITY e0 "lol">{LAUGHS}]>'


def repeated(pattern, count):
    return "".join(map(pattern.format, range(count)))


def basket(count):
    return json.dumps({"execution": "NONE", "items": [{"action": "delete", "id": 1}] * count})


SIZES = {
    "command": ((A, "orders/"), lambda: "{}".ljust(64 * KIB + 1), 413, "65536 bytes"),
    "basket": ((A, "baskets/"), lambda: "{}".ljust(256 * KIB + 1), 413, "262144 bytes"),
    "basket's items": ((A, "baskets/"), lambda: basket(1_001), 400, "1,001 items"),
    "body": ((OPERATOR, "members/"), lambda: "{}".ljust(MIB + 1), 413, "1048576 bytes"),
    "body of no stated length": ((OPERATOR, "members/"), lambda: iter([b" " * MIB, b" "]), 413, "1048576 bytes"),
    "nested JSON": ((A, "baskets/"), lambda: '{"items":' + "[" * 250_000, 400, "nested too deeply"),
    "upload": (MEMBERS, lambda: TOP.ljust(20 * MIB + 64 * KIB + 1), 413, "21037056 bytes"),
    "file": (MEMBERS, lambda: TOP.ljust(20 * MIB + 1), 413, "20,971,520 bytes"),
    "rows": (MEMBERS, lambda: TOP + repeated("M{0},N\n", 10_001), 413, "10,000 rows"),
    "title": (MEMBERS, lambda: "Title\n" * 21 + TOP + "M,N", 422, "has no header"),
    "columns": (MEMBERS, lambda: TOP + "," * 512 + "x", 422, "512 columns"),
    "row": (MEMBERS, lambda: TOP + "x" * 100_001, 422, "100,000 characters"),
    "cell": (MEMBERS, lambda: TOP + "M," + "x" * 20_001, 422, "20,000 characters"),
    "number": (ORDER_FILE, lambda: file_of("BUY,1," + "1" * 65), 422, "64 characters"),
    "cells": (CURVES, lambda: LINEAR_HEADER + ("\n" + "10;" * 3_999 + "1") * 1_280 + "\n1", 413, "5,120,000 cells"),
    "curve's columns": (CURVES, lambda: LINEAR_HEADER + "\n" + ";" * 4_006 + "1", 422, "4,006 columns"),
    "curve's row": (CURVES, lambda: LINEAR_HEADER + "\n" + "x" * 200_301, 422, "200,300 characters"),
    "block's columns": (BLOCKS, lambda: BLOCK_HEADER + "\n" + ";" * 1_008 + "1", 422, "1,008 columns"),
    "order file": (ORDER_FILE, lambda: file_of().ljust(2 * MIB + 1), 413, "2,097,152 bytes"),
    "order file's rows": (ORDER_FILE, lambda: file_of(*["BUY,1,1"] * 1_001), 413, "1,000 rows"),
    "zip bomb": (MEMBERS, lambda: with_xml(" " * 50 * MIB), 413, "52,428,800 bytes"),
    "zip bomb of a false size": (MEMBERS, lambda: with_xml(" " * 50 * MIB, declared_size=10_000), 422, "damaged"),
    "entities": (MEMBERS, lambda: with_xml("<a>&e10;</a>", before=DOCTYPE), 422, "damaged workbook"),
    "limit file": (LIMIT_FILE, lambda: xml("F").ljust(8 * MIB + 1), 413, "8,388,608 bytes"),
    "limit file's records": (LIMIT_FILE, lambda: xml("F", *[delete("a")] * 30_001), 413, "30,000 records"),
    "limit file's elements": (LIMIT_FILE, lambda: xml("F", "<a>" + "<a/>" * 59_999 + "</a>"), 413, "30,000 records"),
    "limit file's attributes": (
        LIMIT_FILE,
        lambda: xml("F", "<a" + repeated(' a{0}=""', 17) + "/>"),
        400,
        "16 attributes",
    ),
    "limit file's attribute bomb": (
        LIMIT_FILE,
        lambda: xml("F", "<a" + repeated(' a{0}=""', 700_000) + "/>"),
        400,
        "16 attributes",
    ),
    "limit file's namespace": (LIMIT_FILE, lambda: xml("F", f'<a xmlns="urn:{"n" * 253}"/>'), 400, "256 bytes"),
    "limit file's nesting": (LIMIT_FILE, lambda: xml("F", "<a>" * 50_000), 400, "depth"),
    "limit file's entities": (LIMIT_FILE, lambda: DOCTYPE + xml("&e10;"), 400, "DOCTYPE"),
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    # OpenBLAS sets memory aside for each core.
    folder, env = tmp_path_factory.mktemp("capped"), {"OPENBLAS_NUM_THREADS": "1"}
    with RunningExchange(folder, *DEMO, env=env, program=("-c", CAPPED)) as exchange, ExitStack() as stack:
        lift_rules(exchange, "TM001", "TM002")
        exchange.hour = last_hour(exchange)
        exchange.session = call(exchange, A, "GET", "auction-sessions/?state=open&auction=FRA")["results"][0]["id"]
        exchange.http = stack.enter_context(exchange.client(A))
        yield exchange


def bearer(server, user):
    return {"Authorization": f"Bearer {server.logins[user]['token']}"}


def assert_trades(server):
    order = {"contract": server.hour, "area": "NL", "price": "50", "quantity": "1"}
    for user, side in ((A, "BUY"), (B, "SELL")):
        answer = server.http.post("orders/", json=order | {"side": side}, headers=bearer(server, user))
    assert (answer.status_code, len(answer.json()["trades"])) == (201, 1)
    assert "Traceback" not in server.log


@pytest.mark.parametrize("case", SIZES)
def test_a_body_past_a_limit_is_refused(server, case):
    (user, path), build, status, words = SIZES[case]

    answer = server.http.post(path.format(session=server.session), content=build(), headers=bearer(server, user))

    assert (answer.status_code, words in answer.text) == (status, True), answer.text[:500]
    assert_trades(server)


@pytest.mark.parametrize(
    ("path", "user", "size", "code"),
    [
        ("/ws/v1/", A, MIB + 1, 1009),
        ("/ws/pages/", A, MIB + 1, 1009),
        ("/ws/screen/", A, 1_001, 1008),
        ("/stream", "VENDOR01", 64 * KIB + 1, 1009),
    ],
)
def test_a_frame_past_its_limit_closes_the_socket(server, path, user, size, code):
    headers = {"X-API-Key": server.logins[user]["token"]} if path == "/stream" else bearer(server, user)
    with ExitStack() as stack, pytest.raises(ConnectionClosed) as closed:  # noqa: PT012
        client = open_socket(stack, server.url, headers, path)
        client.connection.send("{}".ljust(size))
        client.next("no such frame")

    assert closed.value.rcvd.code == code
    assert_trades(server)


def test_a_frame_with_a_long_ref_or_deep_nesting_is_refused(server):
    with ExitStack() as stack:
        client = socket_to(stack, server, A)
        refs = [client.ask("unsubscribe", channel="private", ref="r" * (size - 2)) for size in (KIB, KIB + 1)]
        client.connection.send('{"op":"enter","data":' + "[" * 1_000_000)

        assert [refs[0]["type"], refs[1]["status"], client.next()["status"]] == ["unsubscribed", 400, 400]
    assert_trades(server)


def connect(server):
    address = urlsplit(server.url)
    return socket.create_connection((address.hostname, address.port), timeout=20)


def test_an_address_and_headers_past_their_limit_are_refused_finished_or_not(server):
    def status(head):
        with connect(server) as client:
            client.sendall(head)
            return int(client.recv(100).split()[1])

    start = b"GET /healthz HTTP/1.1\r\nx: "
    room = 64 * KIB - len("/healthz") - len("x")

    assert [status(start + b"y" * size + b"\r\n\r\n") for size in (room - 100, room + 1)] == [200, 400]
    assert status(start.ljust(64 * KIB + 1, b"y")) == status(b"GET /".ljust(64 * KIB + 1, b"y")) == 400
    assert_trades(server)


def test_a_user_has_only_so_many_uploads_under_way(server):
    def status(user):
        return server.http.post(ORDER_FILE[1], content=b"x", headers=bearer(server, user)).status_code

    head = f"POST /api/v1/order-files/ HTTP/1.1\r\nAuthorization: {bearer(server, A)['Authorization']}\r\n"
    with ExitStack() as stack:
        for _ in range(4):
            assert status(A) == 422
            stack.enter_context(connect(server)).sendall(
                f"{head}Content-Length: {20 * MIB}\r\n\r\n".encode() + b" " * 19 * MIB
            )

        assert (status(A), status(B)) == (429, 422)
        assert_trades(server)
    assert eventually(lambda: status(A) == 422)
