"""openapi-python-client makes a client from the served document, and that client trades on a real server."""

import os
import re
import subprocess
from datetime import UTC, datetime, timedelta
from importlib import import_module
from io import BytesIO
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from django.test import Client
from lxml import etree
from openpyxl import load_workbook

from tests.clearinghouse import support as limit_files
from tests.support.live import PATIENCE_SECONDS
from tests.support.outside import needed
from tests.support.rig import HOUR, OPERATOR, START, A, B
from tests.trading.files import support as order_files
from tools.benchmarks.support.running import NO_AUTHORITIES

PACKAGE = "generated_client"


class Generated:
    """This has the generated classes by their names, and the operations' modules by their ids."""

    def __init__(self, document):
        self.document = document
        self.tags = {
            each["operationId"]: each["tags"][0] for ops in document["paths"].values() for each in ops.values()
        }
        self.package, self.models, self.types = (import_module(PACKAGE + part) for part in ("", ".models", ".types"))

    def __getattr__(self, name):
        if name in self.tags:
            return import_module(f"{PACKAGE}.api.{re.sub(r'[ -]', '_', self.tags[name].lower())}.{name}")
        return getattr(self.models, name)

    def file(self, content, name=None):
        return self.types.File(BytesIO(content), name)


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    generator = needed(os.environ.get("M7_TEST_GENERATOR"), "needs openapi-python-client's path in M7_TEST_GENERATOR")
    folder, served = tmp_path_factory.mktemp("generated"), Client().get("/api/v1/schema/")
    (folder / "document.json").write_bytes(served.content)
    (folder / "config.yaml").write_text("post_hooks: []")  # They only format the code.
    options = f"--path document.json --config config.yaml --meta none --output-path {PACKAGE} --fail-on-warning"

    run = subprocess.run([generator, "generate", *options.split()], cwd=folder, capture_output=True, text=True)

    assert (run.returncode, run.stderr) == (0, ""), run.stdout + run.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield Generated(served.json())


@pytest.fixture
def client_of(api, live, rig):
    def client_of(user):
        options = {"timeout": PATIENCE_SECONDS, "verify_ssl": NO_AUTHORITIES, "httpx_args": {"trust_env": False}}
        return live.enter_context(api.package.AuthenticatedClient(live.url, token=rig.logins[user]["token"], **options))

    return client_of


def order(api, rig, side, quantity, price, **more):
    return api.NewOrder(contract=rig.hour, area="NL", side=api.Side(side), quantity=quantity, price=price, **more)


def test_every_operation_has_its_functions(api):
    modules = Path(api.package.__file__).parent.glob("api/*/[!_]*.py")

    assert sorted(module.stem for module in modules) == sorted(api.tags)
    for name in api.tags:
        assert {"sync", "sync_detailed", "asyncio", "asyncio_detailed"} <= vars(getattr(api, name)).keys(), name


def test_the_classes_have_the_names_that_the_document_gives(api):
    """So the generator has made up none, such as `OrderStateType0`, and none hides a class of its own."""
    names = set(api.models.__all__)

    assert names == set(api.document["components"]["schemas"])
    assert {"Side", "OrderType", "OrderPage", "SessionState", "ListOrdersState", "FileFormat"} <= names
    assert names.isdisjoint([*api.types.__all__, *api.package.__all__])


def test_orders_are_entered_changed_traded_and_deleted(api, client_of, rig):
    buyer, seller = client_of(A), client_of(B)
    once = {"body": order(api, rig, "SELL", "5", "51.50", text="kept"), "idempotency_key": "a-1"}

    ask, repeat = (api.enter_order.sync_detailed(client=seller, **once) for _ in range(2))
    assert (ask.status_code, repeat.status_code, repeat.parsed.id) == (201, 200, ask.parsed.id)

    changed = api.modify_order.sync(ask.parsed.id, client=seller, body=api.Modification(price="50.25", revision=1))
    assert (changed.price, changed.quantity, changed.text, changed.updated_at) == ("50.25", "5.0", "kept", START)

    bid = api.enter_order.sync(client=buyer, body=order(api, rig, "BUY", 2, 60, restriction=api.Restriction.IOC))
    assert [(fill.quantity, fill.price) for fill in bid.trades] == [("2.0", "50.25")]
    book = api.get_book.sync(rig.hour, "NL", client=buyer)
    assert (book.bids, [(entry.id, entry.quantity) for entry in book.asks]) == ([], [(changed.id, "3.0")])

    (trade,) = api.list_trades.sync(client=buyer, contract=rig.hour, start=START).results
    assert (trade.buy_member, trade.sell_member) == ("TM001", None)
    delivery = {"start": trade.delivery_start, "end": trade.delivery_end}
    assert [each.net for each in api.list_positions.sync(client=seller, **delivery).results] == ["-2.0"] * 4

    assert api.delete_order.sync(changed.id, client=seller).last_action == "UDEL"
    assert api.get_book.sync(rig.hour, "NL", client=buyer).asks == []


def test_a_basket_is_typed_and_a_list_is_filtered_and_paged(api, client_of, rig):
    client = client_of(A)
    items = [api.EnterItem.from_dict(rig.order(price=price)) for price in ("41", "42", "43", "44", "45.001")]
    items.append(api.SwitchItem(action=api.SwitchItemAction.HIBERNATE, id=rig.buy(A, 1, 40)["id"]))

    answer = api.send_basket.sync(client=client, body=api.SentBasket(execution=api.Execution.NONE, items=items))
    assert [type(each) for each in answer.results] == [api.OrderAnswer] * 4 + [api.Errors, api.OrderAnswer]

    query = {"state": api.ListOrdersState.ACTI, "first": api.First.NEWEST, "page_size": 3}
    first = api.list_orders.sync(client=client, **query)
    (cursor,) = parse_qs(urlsplit(first.next_).query)["cursor"]
    last = api.list_orders.sync(client=client, cursor=cursor, **query)
    assert [[each.price for each in page.results] for page in (first, last)] == [["44.00", "43.00", "42.00"], ["41.00"]]
    assert last.next_ is None


def test_a_refusal_is_a_typed_error(api, client_of, rig):
    client = client_of(A)

    off_tick = api.enter_order.sync_detailed(client=client, body=order(api, rig, "BUY", "1", "50.001"))
    late = api.enter_order.sync(client=client, body=order(api, rig, "BUY", "1", "50"), x_expires_at=START.isoformat())
    rules = api.ThrottlingRules(short=None, long=None)
    stale = api.set_throttling_rules.sync_detailed("TM001", client=client_of(OPERATOR), body=rules, if_match='"old"')

    assert (off_tick.status_code, type(off_tick.parsed)) == (422, api.Errors)
    assert [(error.code, error.field) for error in off_tick.parsed.errors] == [(1125, "price")]
    assert [error.code for error in late.errors] == [9000]
    assert (stale.status_code, type(stale.parsed)) == (409, api.Errors)


def test_an_auction_bid_is_previewed_stored_repeated_and_read(api, client_of):
    client, points = client_of(A), [["-500", "10"], ["80", "10"], ["80", "0"], ["4000", "0"]]
    session = api.list_auction_sessions.sync(client=client, auction="DA", state=api.SessionState.OPEN).results[0]
    bid = api.LinearBid(portfolio="TM001-T01", bidding_level="NL", curves=[api.CurveBid(period=1, points=points)])
    sent = {"client": client, "body": api.LinearBids(orders=[bid])}

    preview = api.upload_linear_orders.sync(session.id, preview=True, **sent)
    stored, repeat = (api.upload_linear_orders.sync(session.id, idempotency_key="a-1", **sent) for _ in range(2))

    assert [type(each) for each in (preview, stored, repeat)] == [api.UploadPreview, api.Receipt, api.Receipt]
    assert (stored.created, repeat.id) == (1, stored.id)
    (read,) = api.list_linear_orders.sync(session.id, client=client).results
    assert read.curves[0].points == [["-500.00", "10.0"], ["80.00", "10.0"], ["80.00", "0.0"], ["4000.00", "0.0"]]


def test_files_are_uploaded_and_downloaded(api, client_of):
    client = client_of(A)
    form = api.FileForm(file=api.file(order_files.file_of("BUY,1,41"), "morning.csv"))

    preview = api.upload_order_file.sync(client=client, body=api.file(order_files.file_of("BUY,1,40")), preview=True)
    receipt = api.upload_order_file.sync(client=client, body=form)
    text, workbook = (api.export_orders.sync(client=client, type_=each).payload for each in api.FileFormat)

    assert (type(preview), preview.counts.entered) == (api.OrderFilePreview, 1)
    assert (receipt.name, receipt.counts.entered) == ("morning.csv", 1)
    assert [HOUR in line for line in text.read().decode().splitlines()] == [False, True]
    assert [HOUR in row for row in load_workbook(workbook).active.values] == [False, True]


def test_a_limit_file_gets_its_answer_in_xml_also_when_it_is_refused(api, client_of):
    client = client_of(limit_files.CLEARING)
    files = (limit_files.xml("first", limit_files.limit("L1")).encode(), b"<LimitFile")

    answers = [api.send_limit_file.sync_detailed(client=client, body=api.file(content)) for content in files]

    assert [(each.status_code, etree.parse(each.parsed.payload).getroot().get("status")) for each in answers] == [
        (200, "PROCESSED"),
        (400, "ERROR"),
    ]


def test_the_sandboxs_clock_is_advanced_until_an_order_expires(api, client_of, rig):
    trader, operator, end = client_of(A), client_of(OPERATOR), datetime(2027, 1, 12, 15, 5, tzinfo=UTC)
    entered = api.enter_order.sync(client=trader, body=order(api, rig, "BUY", "1", "50", valid_until=end))

    assert api.move_clock.sync(client=operator, body=api.ClockChange(advance=90)).now == START + timedelta(seconds=90)
    assert api.get_order.sync(entered.id, client=trader).state == "ACTI"
    api.move_clock.sync(client=operator, body=api.ClockChange(to=end))
    assert (api.get_clock.sync(client=trader).now, api.get_order.sync(entered.id, client=trader).state) == (end, "IACT")
