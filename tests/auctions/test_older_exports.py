"""An export that is uploaded again, after its orders or the rights to them have changed."""

import pytest

from auctions.actions import orders
from auctions.kinds import BLOCK
from auctions.models import BiddingLevel, BidVersion, Portfolio, Session
from auctions.plan import make_plan
from auctions.planning import conflicts
from base.sheets.refusals import BAD_CELL
from members.roles import Role
from tests.auctions.support import block, curve, file_of
from tests.support.rig import A, B

C, E = "COLLEAGUE", "EVE"
UNDOES = 90440


@pytest.fixture(autouse=True)
def _colleagues(rig):
    rig.lift_rules(A)
    for user in (C, E):
        rig.add_user(user, Role.TRADER, "TM001")
    rig.operate("PATCH", "portfolios/TM001-T01/", {"rights": dict.fromkeys((A, C, E), "write")})


def at(version, row):
    cells = row.split(";")
    return ";".join([*cells[:3], str(version), *cells[4:]])


def flat(volume):
    return f"0;{volume};20;{volume}"


def messages(answer):
    return [error["message"] for error in answer["errors"]]


@pytest.mark.parametrize(
    ("changes", "version", "sent", "named"),
    [
        pytest.param([(C, 12, -10)], 1, (10, -10), C, id="the old row undoes a colleague's change"),
        pytest.param([(C, 12, -10)], 1, (11, -10), C, id="another price overwrites it"),
        pytest.param([(C, 12, -10)], "1,0", (10, -5), C, id="a change of something else undoes it"),
        pytest.param([(C, 12, -10)], 1, (12, -5), None, id="a row that keeps it"),
        pytest.param([(C, 12, -10)], 1, (12, -10), None, id="a row that equals the stored order"),
        pytest.param([(C, 12, -10)], 2, (10, -10), None, id="the sender has seen it"),
        pytest.param([(C, 12, -10)], 9, (10, -10), None, id="a version from the future"),
        pytest.param([(C, 12, -10)], "", (10, -10), None, id="no version"),
        pytest.param([(C, 12, -10)], "n/a", (10, -10), None, id="text that is no version"),
        pytest.param([(A, 12, -10), (A, 13, -9)], 1, (10, -10), None, id="only the sender's own changes"),
        pytest.param([(C, 12, -10), (A, 12, -9)], 1, (10, -9), C, id="a colleague's change and then one's own"),
        pytest.param([(C, 12, -10), (A, 12, -9)], 1, (12, -10), None, id="undoing only one's own of the two"),
        pytest.param([(C, 12, -10), (A, 13, -10)], 1, (10, -10), C, id="going back behind both"),
        pytest.param([(C, 12, -10), (A, 13, -10)], 1, (12, -10), None, id="going back to the colleague's"),
        pytest.param([(C, 12, -10), (A, 13, -10)], 2, (10, -10), None, id="the colleague came before the version"),
        pytest.param([(C, 12, -10), (C, 10, -10)], 1, (11, -10), None, id="the colleague took it back"),
        pytest.param([(C, 12, -10), (E, 12, -9)], 1, (10, -9), C, id="the colleague whose change is lost"),
    ],
)
def test_a_blocks_version_counts_only_against_a_colleagues_later_change(desk, changes, version, sent, named):
    (order,) = desk.submit("block", block(price=10, volumes=-10))
    for user, price, volume in changes:
        desk.submit("block", block(order, price=price, volumes=volume), user=user)

    answer = desk.upload("block", at(version, block(order, price=sent[0], volumes=sent[1])))

    (stored,) = desk.orders("block")
    assert (float(stored["price"]), float(stored["volumes"][0])) == (changes[-1][1:] if named else sent)
    if named:
        assert [(e["code"], e["line"], e["column"]) for e in answer["errors"]] == [(UNDOES, 2, "Version")]
        assert messages(answer)[0].startswith(f"{named} changed the price of block order {order} after version 1,")


@pytest.mark.parametrize("query", ["", "preview=true", "replace=true"])
def test_a_real_export_is_refused_for_each_block_that_a_colleague_has_changed(desk, query, monkeypatch):
    monkeypatch.setattr(conflicts, "IDS_PER_QUERY", 1)
    first, second, third = desk.submit("block", block(1), block(2, price=11), block(3, price=12))
    export = desk.get("block-orders/export/").content
    desk.submit("block", block(first, volumes="-10;-1;-1"), block(third, second, price=13), user=C)

    refused = desk.post("block", export, query).json()

    assert [message.split(" of block")[0] for message in messages(refused)] == [
        f"{C} changed the volume for periods 2 to 3",
        f"{C} changed the price and the parent",
    ]
    assert "write 2 as this order's Version" in messages(refused)[0]


def test_a_linear_order_is_compared_period_by_period(desk):
    def rows(version, *volumes):
        return [at(version, curve(flat(volume), period=n, order=order)) for n, volume in enumerate(volumes, 1)]

    (order,) = desk.submit("linear", curve(flat(1)), curve(flat(2), period=2))
    desk.submit("linear", *rows(1, 1, 20, 30), user=C)

    refused = desk.upload("linear", *rows(1, 5, 2))

    assert [(error["line"], error["message"].split(" of linear")[0]) for error in refused["errors"]] == [
        (2, f"{C} changed the curve for period 3"),
        (3, f"{C} changed the curve for period 2"),
    ]
    assert desk.faults("linear", *rows(1, 5, "x", 30)) == [(BAD_CELL.code, 3, "1V"), (BAD_CELL.code, 3, "2V")]
    desk.submit("linear", *rows(1, 5, 20, 30))
    desk.submit("linear", *rows(1, 5, 20), rows(2, 0, 0, 31)[2])


@pytest.mark.parametrize(("kind", "row"), [("block", block), ("linear", lambda order="": curve(order=order))])
def test_the_row_of_a_deleted_order_says_who_deleted_it_but_only_to_those_who_may_know(desk, rig, kind, row):
    for user, named in ((C, C), (A, "You"), ("OPERATOR", "A Market Operator")):
        (order,) = desk.submit(kind, row())
        rig.request(user, "DELETE", f"{desk.path}{kind}-orders/{order}/")

        error = desk.upload(kind, at(1, row(order))).error

        assert (error["code"], error["message"].split(".")[0]) == (90408, f"{named} deleted {kind} order {order}")
    for portfolio in ("TM001-T01", "TM002-T01"):
        guessed = desk.upload(kind, at(1, row(order - 2).replace("TM001-T01", portfolio)), user=B)
        assert (guessed.status, C in str(guessed.body), "deleted" in str(guessed.body)) == (422, False, False)


def test_a_colleagues_change_between_the_check_and_the_turn_is_not_undone(desk, rig, monkeypatch):
    (order,) = desk.submit("block", block())
    row, pack = at(1, block(order, volumes=-5)), orders.pack
    digest = desk.upload("block", row, query="preview=true")["digest"]

    def store_as_another_process_would(content):
        monkeypatch.setattr(orders, "pack", pack)
        upload = orders.Upload(desk.id, BLOCK, file_of("block", block(order, price=12)))
        session = Session.objects.get(id=desk.id)
        plan = make_plan(session, rig.caller(C), BLOCK, BLOCK.read(upload.content, session.terms), replace=False)
        rig.act(orders.submit, rig.caller(C), upload=upload, packed=b"", plan=plan)
        return pack(content)

    monkeypatch.setattr(orders, "pack", store_as_another_process_would)

    assert desk.faults("block", row, query=f"digest={digest}") == [(UNDOES, 2, "Version")]
    assert [(stored["price"], stored["user"]) for stored in desk.orders("block")] == [("12.00", C)]


def test_a_version_whose_content_was_not_kept_still_protects_a_colleagues_change(desk):
    (order,) = desk.submit("block", block())
    desk.submit("block", block(order, price=12), user=C)
    BidVersion.objects.filter(order_id=order, version=1).delete()

    assert desk.faults("block", at(1, block(order))) == [(UNDOES, 2, "Version")]


def test_a_preview_names_the_colleagues_whose_orders_go_without_a_version_to_check(desk):
    first, second = desk.submit("block", block(1), block(2, price=11), user=C)

    preview = desk.upload("block", block(first, price=5), query="preview=true&replace=true")

    assert preview["warnings"] == [
        f"Replace deletes 1 order that a colleague saved last: {second} ({C}).",
        f"Rows with no Version overwrite 1 order that a colleague saved last: {first} ({C}).",
    ]
    assert desk.upload("block", at(1, block(first, price=5)), query="preview=true")["warnings"] == []


@pytest.mark.parametrize(("kind", "row"), [("block", block), ("linear", curve)])
def test_a_portfolio_that_is_only_read_may_be_in_a_file_but_is_never_changed(desk, rig, kind, row):
    body = {"name": "READ", "member": "TM001", "levels": {"FRA": ["LFS", "DLH"]}, "rights": {A: "read", C: "write"}}
    rig.operate("POST", "portfolios/", body)
    own, read, other = desk.submit(kind, row(), row(portfolio="READ"), row(portfolio="READ", level="DLH"), user=C)
    stored, same = desk.orders(kind), row(order=read, portfolio="READ")

    assert desk.post(kind, desk.get(f"{kind}-orders/export/").content).json()["unchanged"] == 3
    changed = desk.upload(kind, same.replace(";-10", ";-9").replace(";100;", ";101;"))
    assert (changed.refusal, changed.error["message"][:22]) == ((422, 90404), "You may only read READ")
    assert (90404, 2, "Portfolio") in desk.faults(kind, row(portfolio="READ"), query="replace=true")
    preview = desk.upload(kind, same, row(order=own), query="replace=true&preview=true")
    assert preview["warnings"] == ["Replace keeps 1 order of READ, for which you may not bid."]
    assert desk.orders(kind) == stored

    (_, new) = desk.submit(kind, same, row(level="DLH"), query="replace=true")
    assert [order["id"] for order in desk.orders(kind)] == [read, other, new]


def test_an_export_uploads_unchanged_also_where_bidding_has_been_stopped(desk):
    (order,) = desk.submit("block", block())
    export = desk.get("block-orders/export/").content

    BiddingLevel.objects.update(allows_c01=False)
    assert desk.post("block", export).json()["unchanged"] == 1
    assert desk.faults("block", block(order, price=1)) == [(90406, 2, "BiddingLevel")]
    Portfolio.objects.update(is_active=False)
    assert desk.post("block", export).json()["unchanged"] == 1
    assert desk.faults("block", block(order, price=1)) == [(90404, 2, "Portfolio")]


def test_an_older_row_of_a_portfolio_that_is_only_read_gets_only_advice_that_can_be_followed(desk, rig):
    body = {"name": "READ", "member": "TM001", "levels": {"FRA": ["LFS"]}, "rights": {A: "read", C: "write"}}
    rig.operate("POST", "portfolios/", body)
    changed, deleted = desk.submit("block", block(1, portfolio="READ"), block(2, portfolio="READ"), user=C)
    desk.submit("block", block(changed, portfolio="READ", price=12), user=C, query="replace=true")

    rows = [at(1, block(order, portfolio="READ")) for order in (changed, deleted)]

    assert desk.faults("block", *rows) == [(90404, 2, "Portfolio"), (90404, 3, "Portfolio")]
