"""The trader's auction screens."""

import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auctions.bids import Terms
from auctions.models import BiddingLevel, PortfolioRight, QuantityLimit, Session, Submission
from base.units import ONE
from members.roles import Role
from tests.auctions.support import GUIDE_BLOCKS, Desk, block, curve, file_of, set_cash_terms
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import first_cells, link, text_of
from webgui.auctions import chart, overview

D = "TRADER04"
"""Its portfolio has a limit of 50 in each period of LFS."""


@pytest.fixture
def desk(rig):
    return Desk(rig)


@pytest.fixture
def trader(rig):
    return rig.browser(A)


@pytest.fixture
def at(desk):
    return f"/auctions/{desk.id}/"


def cells(response):
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr>(<td.*?)</tr>", response.text))
    return [[html.unescape(re.sub(r"<[^>]*>", "", cell)) for cell in row] for row in rows]


def send(client, url, content, preview=None, name="bids.csv", **fields):
    """With a preview, as its Submit button does."""
    headers = {}
    if preview:
        fields["digest"], headers["Idempotency-Key"] = preview.context["digest"], preview.context["key"]
    return client.post(url, {"file": SimpleUploadedFile(name, content), **fields}, headers=headers)


def confirm(client, url, asked=None):
    return client.post(url, {"revision": (asked or client.get(url)).context["revision"]}, follow=True)


def test_the_global_view_counts_a_traders_own_orders_and_logs_them(rig, desk, trader, monkeypatch):
    desk.submit("linear", curve(), curve(period=2))
    desk.submit("block", *GUIDE_BLOCKS)
    desk.submit("block", block(portfolio="TM002-T01"), user=B)

    shown = trader.get("/auctions/?status=OBK+Open")

    assert [row[:8] for row in cells(shown)] == [
        ["FRA 2027-01-15 09:30 GMT", "TM001", "OBK Open", "in 2 d 18:30:00", "1/1", "1", "3", "None"],
        ["DA 2027-01-13 12:00 CET", "TM001", "OBK Open", "in 20:00:00", "0/1", "0", "0", "None"],
    ]
    assert link(shown, "Show Market Results") is None
    assert cells(rig.browser(OPERATOR).get("/auctions/?status=OBK+Open"))[0][5:7] == ["1", "4"]
    log = cells(trader.get("/auctions/log/"))
    assert [(when, "block" in text) for when, text in log[:2]] == [("12/01/2027 15:00:00", b) for b in (True, False)]
    assert ("TM002" in str(log), all(text.startswith(("FRA ", "DA ")) for _, text in log)) == (False, True)

    rig.pass_time(days=3)
    set_cash_terms(rig, cash_check=False)  # The next line would release nothing.
    Session.objects.filter(id=desk.id).update(state="published")
    published = trader.get("/auctions/", {"results": "Available", "session": "FRA 2027-01-15 09:30 GMT"})
    assert [(row[2], row[7]) for row in cells(published)] == [("OBK Closed", "Available")]
    assert link(published, "Show Market Results") == f"/auction-sessions/{desk.id}/results/"
    newest_first = first_cells(trader.get("/auctions/"))
    assert first_cells(trader.get("/auctions/?sort=session")) == newest_first[::-1]
    assert newest_first == [row.title for row in Session.objects.order_by("-auction_at")]
    monkeypatch.setattr(overview, "MAX_SESSIONS", 1)
    assert first_cells(trader.get(link(trader.get("/auctions/"), "Older sessions"))) == [
        Session.objects.order_by("-id")[1].title
    ]


def test_each_user_is_offered_what_its_rights_allow(rig, desk, trader, at):
    (order,) = desk.submit("linear", curve())
    rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001")
    reader = rig.browser("READER")
    assert reader.get(f"{at}linear/").status_code == 403
    PortfolioRight.objects.create(portfolio_id="TM001-T01", user_id="READER", may_write=True)

    def offered(client):
        shown = client.get(f"{at}linear/")
        return [label for label in ("Upload", "Delete", "Delete All", "Export CSV") if link(shown, label)]

    assert offered(trader) == ["Upload", "Delete", "Delete All", "Export CSV"]
    assert offered(rig.browser(OPERATOR)) == ["Delete", "Delete All", "Export CSV"]
    assert offered(reader) == ["Export CSV"]
    other = rig.browser(B)
    assert (cells(other.get(f"{at}linear/")), other.get(f"{at}linear/{order}/").status_code) == ([], 404)
    assert "no linear order" in text_of(other.get(f"{at}linear/{order}/delete/"))

    BiddingLevel.objects.update(allows_c01=False, allows_c02=False)
    shown = trader.get("/auctions/?status=OBK+Open")
    assert (cells(shown)[0][6], link(shown, "Show Block Order")) == ("NA", None)
    assert [trader.get(f"{at}block/{path}").status_code for path in ("", "upload/", "?export=csv")] == [403] * 3

    asked = trader.get(f"{at}linear/{order}/delete/")
    rig.move_to(Session.objects.get(id=desk.id).closes_at)
    assert offered(trader) == ["Export CSV"]
    for path in ("", "head/", "upload/"):
        assert "Read-only." in text_of(trader.get(f"{at}linear/{path}"))
    assert "its gate closed" in text_of(confirm(trader, f"{at}linear/{order}/delete/", asked))
    assert "its gate closed" in text_of(send(trader, f"{at}linear/upload/", file_of("linear", curve(level="DLH"))))
    assert len(desk.orders("linear")) == 1


def test_the_grids_have_the_files_columns_with_a_chart_and_a_tree(desk, trader, at):
    (order,) = desk.submit("linear", curve(), curve("0;-5;20;-5", period=2))
    first, child, third = map(str, desk.submit("block", *GUIDE_BLOCKS))

    linear, blocks = trader.get(f"{at}linear/"), trader.get(f"{at}block/?sort=-Price")

    assert (
        "Auction FRA Auction Session 2027-01-15 09:30 GMT Currency GBP Period Duration 240 min "
        "First Delivery Period from 2027-01-15 23:00 GMT Last Delivery Period until 2027-01-22 23:00 GMT"
    ) in text_of(linear)
    assert "Portfolio BiddingLevel OrderId Version User ID Period 1P 1V 2P 2V" in text_of(linear)
    assert cells(linear)[1][:11] == ["TM001-T01", "LFS", str(order), "1", A, "2", "0.00", "-5.0", "20.00", "-5.0", ""]
    assert [row[2] for row in cells(blocks)] == [child, third, first]
    assert cells(blocks)[0][4:12] == ["C02", first, "0", "18.00", "1", A, "-12.0", ""]
    assert cells(blocks)[0][3] == "sells 12.0 MW in period 1 at 18.00"
    assert "55.0 MW at 10.12 GBP" in text_of(trader.get(link(linear, "Chart")))
    assert "-5.0 MW at 20.00 GBP" in text_of(trader.get(f"{at}linear/{order}/?period=2"))
    family = text_of(trader.get(f"{at}block/{child}/"))
    assert f"{first} C01 sells 10.0 MW in periods 1 to 2 at 12.32 GBP {child} C02 sells" in family
    assert third not in family


def test_a_chart_zooms_to_the_prices_of_its_steps():
    terms = Terms(-500 * ONE, 4_000 * ONE, ONE, ONE, "marginal", (60,))
    points = [(-500, 10), (40, 10), (40, 5), (60, 5), (60, 0), (4_000, 0)]

    drawn = chart.svg(tuple((price * ONE, mw * ONE) for price, mw in points), terms, currency="EUR")

    across = [int(x) for x in re.findall(r'<circle cx="(\d+)"', drawn)]
    assert (len(across), across[-1] - across[0] > chart.WIDTH / 2, "Zoomed in" in drawn) == (4, True, True)


def test_a_long_curve_is_shown_fifty_points_at_a_time(desk, trader, at):
    points = [f"{(step + end) / 25:.2f};{500 - step}" for step in range(500) for end in (0, 1)]
    header = "Portfolio;BiddingLevel;OrderId;Period;" + ";".join(f"{n}P;{n}V" for n in range(1, 1_001))
    assert desk.post("linear", f"{header}\nTM001-T01;LFS;;1;{';'.join(points)}".encode()).status_code == 201

    (first,), (last,) = (cells(trader.get(f"{at}linear/?columns={asked}")) for asked in ("x", 951))

    assert (len(first), first[6:8], last[-3:-1]) == (107, ["0.00", "500.0"], ["20.00", "1.0"])


@pytest.mark.parametrize(
    ("zone", "made"), [("America/New_York", "100000"), ("../../etc/passwd", "150000"), ("Europe", "150000")]
)
def test_an_export_is_named_in_the_browsers_zone_or_else_the_auctions(trader, at, zone, made):
    export = trader.get(f"{at}block/", {"export": "xlsx", "zone": zone})

    assert export["Content-Disposition"] == f'attachment; filename="BlockOrder_FRA_202701150930_20270112{made}.xlsx"'
    assert trader.get(f"{at}block/?export=pdf").status_code == 400
    assert b"TM001-T01;LFS" in trader.get(f"{at}block/?template=csv").content


def test_an_upload_is_previewed_then_entered_once_with_a_receipt(rig, desk, at):
    client, url = rig.browser(D), f"{at}block/upload/"
    content = file_of("block", block(portfolio="TM004-T01", price=7, volumes="-30"))
    rig.set_rules(D, {"window": 10, "l1": 1, "l2": 50, "tolerance": 5, "cooldown": 1})

    preview = send(client, url, content)

    assert "1 to create, 0 to modify, 0 to delete" in text_of(preview)
    assert cells(preview)[0][4] == (said := "sells 30.0 MW in period 1 at 7.00")
    assert "put your member in WARNING" in text_of(preview)
    assert (cells(preview)[1], desk.orders("block", D)) == (["TM004-T01", "LFS", "1", "50.0", "20.0", "30.0"], [])
    assert send(client, url, content).context["key"] != preview.context["key"]
    (receipt,) = {send(client, url, content, preview, name="<b>.csv")["HX-Redirect"] for _ in range(2)}
    (stored,) = desk.orders("block", D)
    assert cells(client.get(receipt))[0][:6] == ["2", "Created", "TM004-T01", "LFS", said, str(stored["id"])]
    listed = client.get(f"{at}files/")
    assert (cells(listed)[0][2:9], "<b>" in listed.text) == (["Block", "<b>.csv", D, "1", "0", "0", "0"], False)
    assert (link(listed, "Receipt"), client.get(link(listed, "Original")).content) == (receipt, content)
    other = rig.browser(A)
    assert [other.get(path).status_code for path in (receipt, f"{receipt}original/")] == [404, 404]
    assert cells(other.get(f"{at}files/")) == []


def test_a_faulty_or_overtaken_upload_changes_nothing(desk, trader, at):
    url, content = f"{at}block/upload/", file_of("block", block(price=5))
    faulty = send(trader, url, file_of("block", block(price="1.234"), block(portfolio="<i>")))
    assert [row[:2] for row in cells(faulty)] == [["2", "Price"], ["3", "Portfolio"]]
    assert ('id="confirm"' in faulty.text, "<i>" in faulty.text) == (False, False)
    assert "file is required" in text_of(trader.post(url, {"replace": "on"}))

    preview = send(trader, url, content, replace="on")
    (unseen,) = desk.submit("block", block())
    assert "Idempotency-Key" in text_of(send(trader, url, content, digest=preview.context["digest"]))
    again = send(trader, url, content, preview, replace="on")

    assert ("nothing was submitted" in text_of(again), Submission.objects.filter(session=desk.id).count()) == (True, 1)
    assert [cells(again)[0][n] for n in (1, 2, 3, 5)] == ["Deleted", "TM001-T01", "LFS", str(unseen)]
    send(trader, url, content, again, replace="on")
    assert [order["price"] for order in desk.orders("block")] == ["5.00"]


def test_deleting_says_what_will_go_and_takes_no_more(rig, desk, trader, at):
    parent, child, _ = desk.submit("block", *GUIDE_BLOCKS)
    desk.submit("block", block(level="DLH"))
    url = f"{at}block/{parent}/delete/"
    asked = trader.get(url)
    assert f"also deletes its descendant {child}" in text_of(asked)
    desk.submit("block", block(1, child))

    refused = confirm(trader, url, asked)

    assert ("Nothing was deleted" in text_of(refused), "its 2 descendants" in text_of(refused)) == (True, True)
    assert "Deleted 3 block orders" in text_of(confirm(trader, url, refused))
    url = link(trader.get(f"{at}block/?level=DLH"), "Delete All")
    assert "deletes 1 block order:" in text_of(trader.get(url))
    confirm(trader, url)
    assert [order["bidding_level"] for order in desk.orders("block")] == ["LFS"]

    for name in ("portfolio", "level"):
        refused = trader.get(f"{at}block/delete/?{name}=%00")
        assert (refused.status_code, "control characters" in refused.text) == (400, True)

    operator = rig.browser(OPERATOR)
    assert "Portfolio must be chosen" in text_of(operator.post(f"{at}block/delete/", {"revision": 1}))
    confirm(operator, link(operator.get(f"{at}block/?portfolio=TM001-T01"), "Delete All"))
    assert desk.orders("block") == []


def test_quantity_limits_show_their_use_and_say_which_are_exceeded(rig, desk, trader):
    desk.submit("block", block(portfolio="TM004-T01", volumes="-30;-5"), user=D)
    QuantityLimit.objects.filter(period=1).update(value=20 * ONE)
    client, url = rig.browser(D), f"/auctions/limits/{desk.id}/"

    shown = client.get("/auctions/limits/", follow=True)

    assert [row[1:] for row in cells(shown)[:2]] == [
        ["TM004-T01", "LFS", "1", "20.0 MW", "Over the limit -10.0 MW", "30.0 MW"],
        ["TM004-T01", "LFS", "2", "50.0 MW", "45.0 MW", "5.0 MW"],
    ]
    assert [row[3] for row in cells(client.get(f"{url}?exposure=5.0"))] == ["2"]
    assert [row[3] for row in cells(client.get(f"{url}?sort=-exposure"))[:2]] == ["1", "2"]
    assert ",TM004-T01,LFS,1,20.0,-10.0,30.0" in client.get(f"{url}?export=csv").text
    assert cells(trader.get(url)) == []


def test_a_sessions_amounts_have_the_decimals_of_its_ticks(desk, trader, at):
    Session.objects.update(price_tick=ONE // 10_000, volume_tick=ONE // 100)
    first, _ = desk.submit("block", block(1, price="1.5", volumes="-1;-1.25"), block(2, price="1.2345"))
    (order,) = desk.submit("linear", curve("0;1;20;1"))

    assert [[row[7], *row[10:12]] for row in cells(trader.get(f"{at}block/"))] == [
        ["1.5000", "-1.00", "-1.25"],
        ["1.2345", "-10.00", ""],
    ]
    assert "Period 1 -1.00 Period 2 -1.25" in text_of(trader.get(f"{at}block/{first}/"))
    assert cells(trader.get(f"{at}linear/{order}/"))[0] == ["1", "0.0000", "1.00"]


def test_delete_all_refuses_a_filter_in_the_pages_words(trader, at):
    said = [text_of(trader.get(f"{at}block/delete/?{query}")) for query in ("portfolio=TM002-T01", "level=GONE")]

    assert "The portfolio TM002-T01 is not one whose orders you may delete." in said[0]
    assert "The bidding level must be one of LFS, DLH" in said[1]
