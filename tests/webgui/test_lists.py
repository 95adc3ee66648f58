"""What every declared list does."""

import io
import re
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from members.directory import SYSTEM
from reference import kinds
from reference.change_set import editing
from sandbox.demo.market import create_trading_member
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B
from tests.webgui.support import first_cells, link, rows_of, text_of
from webgui.common import lists
from webgui.common.routes import LISTS

NAMES = ["<script>alert(1)</script>", "=1+1", 'O\'Brien; "x"']
FILLED_LISTS = (
    *("market-areas", "delivery-areas", "products", "contracts", "members", "balancing-groups", "users", "audit"),
    *("orders", "trades", "messages", "halts", "cash-limits", "risk-sets", "risk-assignments", "volume-limits"),
)


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def fill(rig, first, last):
    """Some more of everything that has a list."""
    with rig.journal.turn() as turn, editing(turn, actor=SYSTEM) as register:
        for n in range(first, last):
            create_trading_member(register, f"M{n:02}", f"Member {n}", trader=f"U{n:02}")
    for n in range(first, last):
        rig.operate("POST", "cash-limits/", {"member": f"M{n:02}", "currency": "EUR", "amount": 100})
        rig.operate("POST", "volume-limits/", {"product": HOUR, "member": f"M{n:02}", "max_quantity": 9 + n})
        rig.operate("POST", "risk-sets/", {"name": f"Set {n}"})
        rig.sell(f"U{n:02}", 1, 50, contract=rig.hour - n)
        rig.buy(A, 2, 50, contract=rig.hour - n)
        rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.hour - n})


def test_no_list_needs_more_queries_for_more_rows(rig, operator):
    def queries():
        counts = {}
        for name in FILLED_LISTS:
            with CaptureQueriesContext(connection) as made:
                assert first_cells(operator.get(f"/{name}/")), name
            counts[name] = len(made)
        return counts

    fill(rig, 0, 1)
    queries()
    few = queries()

    fill(rig, 1, 12)

    assert queries() == few
    assert max(few.values()) <= 20


@pytest.mark.parametrize("name", FILLED_LISTS)
def test_every_list_filters_sorts_and_exports(rig, operator, name):
    fill(rig, 0, 2)
    shown = first_cells(operator.get(f"/{name}/?size=200"))
    listed = LISTS[name]
    sortable = [column.name for column in listed.columns(rig.caller(OPERATOR)) if column.sort]

    for column in sortable:
        up, down = (rows_of(operator.get(f"/{name}/?export=csv&sort={sign}{column}")) for sign in ("", "-"))
        assert up == down[::-1] != down, column
    assert load_workbook(io.BytesIO(operator.get(f"/{name}/?export=xlsx").content)).active.max_row == len(up) + 1
    assert len(shown) == min(200, len(up))
    for parameter in listed.Filters.base_filters:
        for value in ("nothing like it", "\0", "9" * 30, "0000-01-01", "9999-12-31"):
            assert first_cells(operator.get(f"/{name}/", {parameter: value})) == [], (parameter, value)
    assert first_cells(operator.get(f"/{name}/?sort=password&size=7&page=-1&after=x&before=²")) == shown[:50]


@pytest.mark.parametrize("first", ["/orders/?size=10", "/orders/?size=10&sort=updated_at", "/users/?size=10&sort=role"])
def test_paging_forth_and_back_shows_each_row_once(rig, operator, first):
    fill(rig, 0, 12)
    pages = [operator.get(first)]
    while url := link(pages[-1], "Next"):
        pages.append(operator.get(url))
    back = [pages[-1]]
    while url := link(back[-1], "Previous"):
        back.append(operator.get(url))

    assert [cell for page in pages for cell in first_cells(page)] == first_cells(
        operator.get(first.replace("10", "200"))
    )
    assert list(map(first_cells, back)) == list(map(first_cells, pages))[::-1]
    assert len(pages) == 3


def test_orders_are_found_by_each_filter(rig, operator):
    rig.sell(B, 1, 50, client_order_id="b-1")
    rig.buy(A, 1, 50, area="NL")
    rig.pass_time(hours=8)  # To midnight at the exchange.
    rig.buy(A, 1, 5, area="DE-AMP", contract=rig.contract("2027-01-13 12:00-12:15", QUARTER), state="HIBE")

    for query, found in {
        "state=open": "3",
        "state=IACT": "21",
        "state=ACTI": "",
        "member=TM001": "32",
        f"user={B.lower()}": "1",
        "balancing_group=TM001-BG": "32",
        f"product={HOUR}": "21",
        f"contract={rig.hour}&side=SELL": "1",
        "area=DE-AMP": "3",
        "contract=12:00-12:15": "3",
        "client_order_id=b-1": "1",
        "first_day=2027-01-13": "3",
        "last_day=2027-01-12": "21",
    }.items():
        assert "".join(first_cells(operator.get(f"/orders/?{query}"))) == found, query


def test_an_export_has_exact_numbers_the_filters_and_a_limit(rig, operator, monkeypatch):
    rig.sell(B, "0.1", "-45.05", text="=1+1")
    rig.buy(A, 1, -50)

    (row,) = rows_of(operator.get("/orders/?member=TM002&export=csv"))
    sheet = load_workbook(io.BytesIO(operator.get("/orders/?member=TM002&export=xlsx").content)).active
    cells = {head.value: cell for head, cell in zip(*sheet.rows, strict=True)}

    assert (row["price"], row["quantity"], row["text"], row["entered_at"]) == (
        "-45.05",
        "0.1",
        "'=1+1",
        "2027-01-12T16:00:00+01:00",
    )
    assert (Decimal(str(cells["price"].value)), cells["text"].data_type) == (Decimal("-45.05"), "s")
    assert operator.get("/orders/?first_day=x&export=csv").status_code == 400
    monkeypatch.setattr(lists, "MAX_EXPORT_ROWS", 1)
    assert [operator.get(f"/orders/?export=csv&side={side}").status_code for side in ("BUY", "")] == [200, 413]


def test_an_empty_list_says_what_to_do_next(rig, operator):
    assert "Orders appear here as traders enter them" in text_of(operator.get("/orders/"))
    assert link(operator.get("/users/?member=TM001&q=nobody"), "New user") == "/users/-/new/?member=TM001"
    assert link(operator.get("/users/?q=nobody"), "clear them") == "/users/"


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_wherever_it_is_shown(rig, operator, name):
    rig.change(kinds.MEMBERS, "TM001", name=name)
    rig.operate("POST", "messages/", {"text": name})
    pages = ["/members/", "/members/TM001/", "/members/TM001/history/", "/audit/", "/messages/", "/messages/panel/"]

    for url in (*pages, "/dashboard/members/", "/users/-/new/", "/search/?q=TM001"):
        response = operator.get(url)
        assert name in text_of(response), url
        assert "<script>alert" not in response.text


def test_the_dashboard_dates_the_trades_of_earlier_days(rig, operator):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    assert "Seller 16:00:00 CET" in text_of(operator.get("/dashboard/trades/"))

    rig.pass_time(hours=9)

    assert "Seller 2027-01-12 16:00:00 CET" in text_of(rig.browser(OPERATOR).get("/dashboard/trades/"))


def test_the_search_finds_members_users_orders_and_trades(rig, operator):
    rig.sell(B, 1, 50, client_order_id="needle")
    rig.buy(A, 1, 50)

    def found(client, text):
        sections = client.get("/search/", {"q": text}).context["sections"]
        return {section["title"]: len(section["rows"]) for section in sections if section["title"] != "Contracts"}

    assert found(operator, "birch") == {"Members": 1, "Balancing groups": 1, "Users": 1}
    assert found(operator, "trader02@") == {"Users": 1}
    assert found(operator, "needle") == found(rig.browser(B), "needle") == {"Orders": 1}
    assert found(operator, "#1") == {"Orders": 1, "Trades": 1}
    assert found(rig.browser("CLEARING"), "#1") == found(rig.browser(A), "#1") == {"Trades": 1}
    assert found(operator, "9" * 200) == found(operator, "\0") == found(rig.browser("VENDOR01"), "birch") == {}


def test_an_ended_order_says_how_it_ended_and_a_contract_why_it_does_not_trade(rig, operator):
    rig.sell(B, 1, 50)
    rig.buy(A, 3, 50, restriction="IOC")
    rig.send(A, "delete", id=rig.buy(A, 1, 5)["id"])
    rig.buy(A, 1, 5, contract=rig.contract("2027-01-12 17:00-18:00"))
    rig.pass_time(hours=1)
    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    rig.switch(kinds.PRODUCTS, QUARTER, "deactivate")

    def badges(url):
        return re.findall(r'badge severity-\w+">([^<]*)', operator.get(url).text.partition("<tbody")[2])

    assert badges("/orders/") == ["Expired", "Deleted", "Cancelled", "Filled"]
    assert [badges(f"/contracts/?product={name}")[0] for name in (HOUR, QUARTER, HALF_HOUR)] == [
        "Open",
        "Inactive",
        "Halted",
    ]
