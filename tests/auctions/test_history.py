"""Every version of an order is kept, and is seen by those who may see the order."""

from datetime import timedelta

import pytest

from auctions import housekeeping
from auctions.api import history
from auctions.models import BidVersion, BlockOrder
from journal.batch_deleter import BatchDeleter
from operations.housekeeping import keep_house
from reports import auction_orders
from tests.auctions.support import block, curve
from tests.reports.support import CLEARING, fetch, newest
from tests.support.rig import OPERATOR, START, A, B
from tests.webgui.support import link, rows_of, text_of

REPORT = "auction-orders"


def versions(desk, kind, order="", user=A, query=""):
    return desk.rig.results(user, f"{desk.path}{kind}-orders/{f'{order}/' if order else ''}history/?{query}")


def add_portfolio(rig, name, member="TM001", **rights):
    rig.operate("POST", "portfolios/", {"name": name, "member": member, "levels": {"FRA": ["LFS"]}, "rights": rights})


def today(rig, user):
    return rows_of(fetch(rig, user, f"kinds/{REPORT}/provisional/file/"))


def test_a_linear_order_keeps_each_version_after_it_is_changed_and_deleted(rig, desk):
    first = desk.upload("linear", curve("0;500;14.44;500;14.44;0;20;0"))
    order = first["orders"][0]["id"]
    rig.pass_time(minutes=1)
    for _ in ("changed", "unchanged"):
        desk.submit("linear", curve("0;0.1;20;0.1", order=order, period=2))
    desk.faults("linear", curve("0;7;19;7", order=order))
    rig.operate("DELETE", f"{desk.path}linear-orders/{order}/")

    found = versions(desk, "linear", order)

    assert [(v["version"], v["action"], v["at"], v["actor"], v["file"]) for v in found] == [
        (1, "created", "2027-01-12T15:00:00Z", A, first["id"]),
        (2, "changed", "2027-01-12T15:01:00Z", A, first["id"] + 1),
        (2, "deleted", "2027-01-12T15:01:00Z", OPERATOR, None),
    ]
    assert [v["order"] and v["order"]["curves"] for v in found] == [
        [{"period": 1, "points": [["0.00", "500.0"], ["14.44", "500.0"], ["14.44", "0.0"], ["20.00", "0.0"]]}],
        [{"period": 2, "points": [["0.00", "0.1"], ["20.00", "0.1"]]}],
        None,
    ]
    client = rig.browser(A)
    listed = client.get(link(client.get(f"/auctions/{desk.id}/linear/"), "History"))
    page = text_of(client.get(link(listed, order)))
    assert ("This order is deleted. This is its version 2." in page, "14.44" in page) == (True, False)
    assert "14.44 500.0" in text_of(client.get(f"/auctions/{desk.id}/linear/{order}/?version=1"))
    assert [(row["order_version"], row["action"], row["period"], row["bid"]) for row in today(rig, A)] == [
        ("1", "created", "1", "(0.00 500.0) (14.44 500.0) (14.44 0.0) (20.00 0.0)"),
        ("2", "changed", "2", "(0.00 0.1) (20.00 0.1)"),
        ("2", "deleted", "", ""),
    ]


def test_blocks_keep_their_versions_when_a_file_replaces_them_and_when_a_parent_takes_them_along(rig, desk):
    (old,) = desk.submit("block", block(price=3, volumes="-1;;-2"))
    parent, child = desk.submit("block", block(1), block(2, 1, price=4), query="replace=true")
    desk.submit("block", block(child, parent, price=5))
    page = text_of(rig.browser(A).get(f"/auctions/{desk.id}/block/{child}/?version=1"))
    rig.request(A, "DELETE", f"{desk.path}block-orders/{parent}/?confirm=true")

    found = versions(desk, "block")

    assert [
        (v["order_id"], v["action"], v["order"] and (v["order"]["parent"], v["order"]["price"])) for v in found
    ] == [
        (old, "created", (None, "3.00")),
        (old, "deleted", None),
        (parent, "created", (None, "10.00")),
        (child, "created", (parent, "4.00")),
        (child, "changed", (parent, "5.00")),
        (parent, "deleted", None),
        (child, "deleted", None),
    ]
    assert found[0]["order"]["volumes"][:4] == ["-1.0", "0.0", "-2.0", "0.0"]
    assert versions(desk, "block", query="bidding_level=DLH") == versions(desk, "linear") == []
    assert "This is the earlier version 1." in page
    assert f"At 4.00 GBP, as a child of {parent}" in page
    assert (today(rig, A)[0]["price"], today(rig, A)[0]["bid"]) == ("3.00", "(1 -1.0) (3 -2.0)")


def test_history_files_and_reports_follow_the_rights_to_a_portfolio_and_end_with_it(rig, desk):
    colleague, key = rig.add_user("COLLEAGUE", "trader", "TM001"), {"Idempotency-Key": "once"}
    add_portfolio(rig, "SECRET", TRADER01="write")
    receipt = desk.upload("block", block(portfolio="SECRET"), **key)
    order, file = receipt["orders"][0]["id"], receipt["id"]
    rig.request(A, "DELETE", f"{desk.path}block-orders/")
    rig.pass_time(days=1)
    api, pages = f"/api/v1/{desk.path}", f"/auctions/{desk.id}/"
    addresses = [
        *(f"{api}block-orders/{path}history/" for path in ("", f"{order}/")),
        *(f"{api}submissions/{file}/{path}" for path in ("", "file/")),
        *(f"{pages}{path}" for path in (f"block/{order}/", "block/history/", "block/history/?export=csv")),
        *(f"{pages}files/{file}/{path}" for path in ("", "original/")),
        f"/api/v1/reports/{newest(rig, REPORT, '2027-01-12')}/file/",
    ]

    def readers():
        found = []
        for user in (A, colleague, B, CLEARING, OPERATOR):
            client = rig.browser(user)
            headers = (rig.headers(user) if path.startswith("/api") else {} for path in addresses)
            (sees,) = {b"SECRET" in client.get(p, headers=h).content for p, h in zip(addresses, headers, strict=True)}
            found += [user] * sees
        return found

    assert readers() == [A, OPERATOR]
    rig.operate("PATCH", "portfolios/SECRET/", {"rights": {colleague: "read"}})
    assert readers() == [colleague, OPERATOR]
    assert desk.upload("block", block(portfolio="SECRET"), **key).refusal == (404, 90417)
    rig.operate("DELETE", "portfolios/SECRET/")
    assert readers() == [OPERATOR]
    for member, user in (("TM001", colleague), ("TM002", B)):
        add_portfolio(rig, "SECRET", member, **{user: "write"})
        assert readers() == [OPERATOR]
        rig.operate("DELETE", "portfolios/SECRET/")


def test_deleting_one_of_a_files_portfolios_does_not_open_the_file_to_the_readers_of_the_other(rig, desk):
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    add_portfolio(rig, "SECRET", TRADER01="write")
    add_portfolio(rig, "SHARED", TRADER01="write", COLLEAGUE="read")
    file = desk.upload("block", block(portfolio="SECRET"), block(portfolio="SHARED"))["id"]
    rig.request(A, "DELETE", f"{desk.path}block-orders/?portfolio=SECRET")

    rig.operate("DELETE", "portfolios/SECRET/")

    assert desk.get(f"submissions/{file}/file/", colleague).status_code == 404
    assert rig.results(colleague, f"{desk.path}submissions/") == []
    assert [row["portfolio"] for row in versions(desk, "block", user=colleague) + today(rig, colleague)] == [
        "SHARED"
    ] * 2


def test_a_cancelled_sessions_versions_outlast_its_orders_for_five_years(rig, desk):
    (order,) = desk.submit("block", block())
    rig.operate("POST", f"{desk.path}cancel/")
    rig.operate("POST", "auctions/FRA/deactivate/")
    for product in rig.results(OPERATOR, "products/"):
        rig.operate("POST", f"products/{product['name']}/deactivate/")

    rig.move_to(START + timedelta(days=1_827))
    keep_house(rig.journal)
    assert (desk.orders("block"), len(versions(desk, "block", order))) == ([], 1)
    assert "sells 10.0 MW" in text_of(rig.browser(A).get(f"/auctions/{desk.id}/block/{order}/"))
    assert rig.refused("DELETE", "auctions/FRA/") == (90454, None)

    rig.pass_time(days=3)  # Its gate closure was on the 15th.
    keep_house(rig.journal)
    assert not BidVersion.objects.exists()


def test_a_published_order_is_still_shown_when_its_versions_have_had_their_time(rig):
    order = BlockOrder.objects.filter(portfolio="TM001-T01").first()
    path = f"auction-sessions/{order.session_id}/block-orders/{order.id}/history/"
    assert len(rig.results(A, path)) == 1

    housekeeping.delete_history(BatchDeleter(rig.journal), before=START)

    assert rig.results(A, path) == []
    assert "sells 10.0 MW" in text_of(rig.browser(A).get(f"/auctions/{order.session_id}/block/{order.id}/"))


@pytest.mark.parametrize(("numbers", "sizes"), [(84, [2, 2, 1]), (1, [1] * 5)])
def test_a_page_of_large_versions_ends_early_and_the_next_goes_on(rig, desk, monkeypatch, numbers, sizes):
    monkeypatch.setattr(history, "NUMBERS_ON_A_PAGE", numbers)
    ids, pages = desk.submit("block", *map(block, range(1, 6))), [{"next": f"{desk.path}block-orders/history/"}]

    while pages[-1]["next"]:
        pages.append(rig.get(A, pages[-1]["next"]))

    assert [len(page["results"]) for page in pages[1:]] == sizes
    assert [version["order_id"] for page in pages[1:] for version in page["results"]] == ids


def test_the_report_splits_a_long_curve_and_spells_out_only_so_much_of_a_member(rig, desk, monkeypatch):
    monkeypatch.setattr(auction_orders, "POINTS_IN_A_CELL", 3)
    monkeypatch.setattr(auction_orders, "MAX_NUMBERS", 8)
    desk.submit("linear", curve("0;5;1;5;1;0;20;0"), curve("0;1;20;1", level="DLH"))
    desk.submit("linear", curve("0;2;20;2", portfolio="TM002-T01"), user=B)

    assert [row["bid"] for row in today(rig, OPERATOR)] == [
        "(0.00 5.0) (1.00 5.0) (1.00 0.0)",
        "(20.00 0.0)",
        "See the order's history",
        "(0.00 2.0) (20.00 2.0)",
    ]
