import re
import threading
from datetime import datetime, timedelta

import pytest
from django.db import connection

from auctions import families, plan
from auctions.actions import orders
from auctions.kinds import BLOCK
from auctions.models import Auction, BiddingLevel, Portfolio, PortfolioRight, QuantityLimit, Session
from base.errors import Refusal
from base.units import ONE
from members.roles import Role
from reference import kinds
from tests.auctions.support import GUIDE_BLOCKS, block, curve, file_of
from tests.support.rig import OPERATOR, A, B

D = "TRADER04"
LIMITED = {"portfolio": "TM004-T01"}
"""It has a limit of 50 in each period of LFS."""


def flat(volume):
    return f"0;{volume};20;{volume}"


@pytest.mark.parametrize(("kind", "rows"), [("linear", [curve()]), ("block", GUIDE_BLOCKS)])
def test_the_guides_examples_upload_export_and_upload_again_unchanged(desk, kind, rows):
    desk.submit(kind, *rows)
    stored, export = desk.orders(kind), desk.get(f"{kind}-orders/export/")

    again = desk.post(kind, export.content)

    assert (again.status_code, again.json()["unchanged"]) == (201, len(rows))
    assert (desk.orders(kind), desk.get(f"{kind}-orders/export/").content) == (stored, export.content)
    name = f"{kind.capitalize()}Order_FRA_202701150930_20270112150000.csv"
    assert export["Content-Disposition"] == f'attachment; filename="{name}"'
    if kind == "linear":
        assert stored[0]["curves"][0]["points"][:3] == [["0.00", "100.0"], ["2.71", "100.0"], ["2.71", "90.0"]]
    else:
        assert [(o["block_code"], o["parent"], o["price"], o["volumes"][:3]) for o in stored] == [
            ("C01", None, "12.32", ["-10.0", "-10.0", "0.0"]),
            ("C02", stored[0]["id"], "18.00", ["-12.0", "0.0", "0.0"]),
            ("C01", None, "15.00", ["0.0", "0.0", "-15.0"]),
        ]
    assert {(len(str(o["id"])), o["version"], o["user"]) for o in stored} == {(15, 1, A)}


def test_a_linear_order_is_modified_whole_by_its_id_or_replaced(desk):
    (first,) = desk.submit("linear", curve(), curve(period=2))
    (other,) = desk.submit("linear", curve(level="DLH"))

    refused = desk.upload("linear", curve(flat(5))).error
    assert (refused["code"], str(first) in refused["message"], "replace" in refused["message"]) == (90407, True, True)
    assert desk.faults("linear", curve(order=other)) == [(90407, 2, "OrderId")]
    desk.submit("linear", curve(flat(5), period=3, order=first))
    assert [(o["id"], o["version"], [c["period"] for c in o["curves"]]) for o in desk.orders("linear")] == [
        (first, 2, [3]),
        (other, 1, [1]),
    ]

    (new,) = desk.submit("linear", curve(), query="replace=true")
    assert ([o["id"] for o in desk.orders("linear")], new > other) == ([new], True)
    assert desk.faults("linear", curve(order=other, level="DLH")) == [(90408, 2, "OrderId")]


def test_new_blocks_get_their_ids_in_the_order_of_their_virtual_ones(desk):
    child, second, first = desk.submit("block", block(3, 2), block(2), block(1))
    (grandchild,) = desk.submit("block", block(1, child))

    assert first < second < child
    assert [o["parent"] for o in desk.orders("block")] == [None, None, second, child]
    assert desk.faults("block", block(second, grandchild)) == [(90411, 2, "BlockPRM")]
    assert desk.faults("block", block(1, first), query="replace=true") == [(90409, 2, "BlockPRM")]


def test_a_faulty_file_changes_nothing_and_names_every_fault(desk, rig):
    (theirs,) = desk.submit("block", block(portfolio="TM002-T01"), user=B)
    BiddingLevel.objects.filter(name="DLH").update(allows_c02=False)
    seq = rig.seq

    faults = desk.faults(
        "block",
        block(1),
        block(2, portfolio="TM002-T01"),
        block(3, level="HFD"),
        block(4, 99),
        block(5, 6),
        block(6, 5),
        block(7, 6),
        block(8, price="1.001"),
        block(9, 8),
        block(10, level="DLH"),
        block(11, 10),
        block(12, 10, level="DLH"),
        block(theirs),
        block(13, theirs),
    )

    assert [fault[1:] for fault in faults] == [
        (3, "Portfolio"),
        (4, "BiddingLevel"),
        (5, "BlockPRM"),
        (6, "BlockPRM"),
        (7, "BlockPRM"),
        (9, "Price"),
        (12, "BlockPRM"),
        (13, "BlockCode"),
        (14, "OrderId"),
    ]
    assert (desk.orders("block"), rig.seq) == ([], seq)


def test_families_and_portfolios_have_their_bounds(desk, rig, monkeypatch):
    def chain(length):
        return [block(1), *(block(n, n - 1) for n in range(2, length + 1))]

    rig.lift_rules(A)
    wide = [block(1), *(block(n, 1) for n in range(2, families.MAX_FAMILY + 2))]

    assert desk.faults("block", *chain(51)) == desk.faults("block", *wide) == [(90412, 3, "BlockPRM")]
    assert len(desk.faults("block", *chain(2_000))) == 2
    assert [len(desk.submit("block", *rows)) for rows in (chain(50), wide[:-1])] == [50, 200]
    monkeypatch.setattr(plan, "MAX_BLOCKS", 250)
    assert desk.faults("block", block()) == [(90414, None, None)]


def test_exposure_is_the_curves_largest_volume_and_the_blocks_and_a_lowered_limit_keeps_the_orders(desk, rig):
    (linear,) = desk.submit("linear", curve("0;20;9;20;9;-30;20;-30", **LIMITED), user=D)

    rows = (
        block(1, volumes="-15;-50", **LIMITED),
        block(2, volumes="-5.1", **LIMITED),
        block(3, volumes="-1", **LIMITED),
    )
    refused = desk.upload("block", *rows, user=D).error
    assert (refused["code"], refused["line"], refused["column"]) == (90413, 3, "1")
    assert re.findall(r"[\d.]+(?= MW)", refused["message"]) == ["51.1", "50.0", "1.1"]
    assert (refused["needed"], refused["free"]) == ("51.1", "50.0")
    (first,) = desk.submit("block", block(volumes="-20;-50", **LIMITED), user=D)
    desk.submit("block", block(volumes="-900", level="DLH", **LIMITED), user=D)
    uses = rig.results(D, f"{desk.path}limits/")
    assert [(use["initial"], use["current"], use["exposure"]) for use in uses[1:3]] == [
        ("50.0", "0.0", "50.0"),
        ("50.0", "50.0", "0.0"),
    ]
    assert (len(uses), rig.results(A, f"{desk.path}limits/")) == (42, [])

    QuantityLimit.objects.update(value=10 * ONE)
    desk.submit("block", block(first, price=3, volumes="-19;-50", **LIMITED), user=D)
    assert desk.faults("linear", curve("0;0;9;0;9;-30.1;20;-30.1", order=linear, **LIMITED), user=D) == [
        (90413, 2, "4V")
    ]


def test_two_uploads_that_race_cannot_together_pass_a_limit(transactional_db, desk, rig):
    upload = orders.Upload(desk.id, BLOCK, file_of("block", block(volumes="-30", **LIMITED)))
    sent, both_checked, refused = (
        BLOCK.read(upload.content, Session.objects.get(id=desk.id).terms),
        threading.Barrier(2),
        [],
    )

    planned = plan.make_plan(Session.objects.get(id=desk.id), rig.caller(D), BLOCK, sent, replace=False)

    def send(process):
        both_checked.wait()
        try:
            process.act(orders.submit, rig.caller(D), upload=upload, packed=b"", plan=planned)
        except Refusal as refusal:
            refused.append(refusal.reason.code)
        finally:
            connection.close()

    threads = [threading.Thread(target=send, args=[process]) for process in (rig, rig.twin())]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()

    assert (refused, len(desk.orders("block", D))) == ([90416], 1)
    assert desk.faults("block", block(volumes="-30", **LIMITED), user=D) == [(90413, 2, "1")]


def test_a_preview_changes_and_counts_nothing_and_its_digest_holds_the_file_to_it(desk, rig):
    desk.submit("block", block(volumes="-1", **LIMITED), user=D)
    seq, rows = rig.seq, [block(n, volumes="-0.1", **LIMITED) for n in range(1, 200)]

    preview = desk.upload("block", *rows, query="preview=true&replace=true", user=D)

    assert [preview.status, *(preview[name] for name in ("created", "deleted", "omts"))] == [200, 199, 1, 199]
    assert [(use["period"], use["current"]) for use in preview["limits"]] == [(1, "30.1")]
    assert "will restrict your member" in preview["warnings"][0]
    assert (rig.seq, rig.get(D, "throttling/")["short"]["load"]) == (seq, 1)
    desk.submit("block", block(volumes="-2", **LIMITED), user=D)
    assert desk.upload("block", *rows, query=f"replace=true&digest={preview['digest']}", user=D).refusal == (409, 12580)


def test_a_file_counts_one_for_each_order_and_a_faulty_one_counts_one(desk, rig):
    def load():
        return rig.get(A, "throttling/")["short"]["load"]

    rig.set_rules(A, {"window": 10, "l1": 6, "l2": 6, "tolerance": 0, "cooldown": 1})
    first = desk.post("linear", file_of("linear", curve(), curve(period=2), curve(level="DLH")))
    assert (load(), first["X-Throttle-Headroom"]) == (2, "3")
    desk.faults("block", block(1, 9), block(2, 9))
    assert load() == 3

    desk.submit("block", *GUIDE_BLOCKS)
    refused = desk.post("block", file_of("block", block()))
    assert (refused.status_code, refused["X-Throttle-Status"], "Retry-After" in refused) == (429, "RESTRICTED", True)
    assert rig.request(A, "DELETE", f"{desk.path}block-orders/").status == 429

    Auction.objects.update(is_throttled=False)
    before = load()
    desk.submit("block", block())
    assert load() == before


def test_a_repeat_under_one_key_stores_nothing_also_after_the_close(desk, rig):
    key = {"Idempotency-Key": "week-2"}
    first = desk.upload("block", block(), **key)
    rig.operate("POST", f"{desk.path}close/")

    again = desk.upload("block", block(), **key)

    assert (first.status, again.status, again.body) == (201, 200, first.body)
    assert desk.upload("block", block(price=9), **key).refusal == (409, 90015)
    assert rig.get(A, f"{desk.path}submissions/{first['id']}/") == first.body
    assert desk.get(f"submissions/{first['id']}/file/").content == file_of("block", block())
    assert len(desk.orders("block")) == 1


def test_nothing_is_taken_at_gate_closure_even_if_it_was_checked_before(desk, rig, monkeypatch):
    closes_at, pack = datetime.fromisoformat(rig.get(A, desk.path)["closes_at"]), orders.pack
    rig.move_to(closes_at - timedelta(microseconds=1))
    desk.submit("block", block())
    monkeypatch.setattr(orders, "pack", lambda content: setattr(rig.clock, "at", closes_at) or pack(content))

    for _ in ("while it waits", "afterwards"):
        assert desk.upload("block", block(price=3)).refusal == (422, 90403)
    assert rig.request(A, "DELETE", f"{desk.path}block-orders/").refusal == (422, 90403)
    assert len(desk.orders("block")) == 1


def test_deleting_a_parent_asks_first_and_takes_its_descendants(desk, rig):
    root, child, grandchild, single, elsewhere = desk.submit(
        "block", block(1), block(2, 1), block(3, 2), block(4), block(5, level="DLH")
    )
    path = f"{desk.path}block-orders/"

    asked = rig.request(A, "DELETE", f"{path}{root}/")
    assert (asked.refusal, f"{child}, {grandchild}" in asked.error["message"]) == ((409, 90415), True)
    assert rig.request(A, "DELETE", f"{path}{root}/?confirm=true")["deleted"] == 3
    assert rig.request(B, "DELETE", f"{path}{single}/").refusal == (404, 90408)
    for query in ("portfolio=TM002-T01", "portfolio=", "bidding_level=lfs", "level=LFS"):
        assert rig.request(A, "DELETE", f"{path}?{query}").status == 400
    assert rig.request(A, "DELETE", f"{path}?bidding_level=LFS")["orders"][0]["id"] == single

    assert rig.refused("DELETE", path) == (2031, "portfolio")
    assert rig.operate("DELETE", f"{path}?portfolio=TM001-T01")["orders"][0]["id"] == elsewhere
    log = [message["text"] for message in rig.results(A, "messages/") if message["id"] == 9103]
    assert log[0] == "FRA 2027-01-15 09:30 GMT: A Market Operator deleted 1 block order of TM001-T01."
    assert (len(log), 9103 in rig.told(B)) == (4, False)


def test_bids_and_files_are_seen_only_with_a_right_to_their_portfolio(desk, rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    receipt = desk.upload("block", block())
    paths = [
        f"block-orders/{receipt['orders'][0]['id']}/",
        f"submissions/{receipt['id']}/",
        f"submissions/{receipt['id']}/file/",
    ]

    def seen(user):
        listed = [desk.get(path, user).content for path in ("block-orders/", "block-orders/export/", "submissions/")]
        return [desk.get(path, user).status_code == 200 for path in paths] + [b"TM001" in content for content in listed]

    assert (seen(B), seen(colleague), seen(OPERATOR)) == ([False] * 6, [False] * 6, [True] * 6)
    PortfolioRight.objects.create(portfolio_id="TM001-T01", user_id=colleague, may_write=False)
    assert seen(colleague) == [True] * 6
    assert desk.faults("block", block(), user=colleague) == [(90404, 2, "Portfolio")]
    assert rig.request(colleague, "DELETE", f"{desk.path}block-orders/")["deleted"] == 0
    Portfolio.objects.update(is_active=False)
    assert desk.faults("block", block(price=1)) == [(90404, 2, "Portfolio")]


def test_a_trader_with_a_portfolio_and_no_product_lands_on_the_global_view(rig):
    rig.change(kinds.GROUPS, "TM001-BG", products=[])

    assert [rig.browser(user).get("/")["Location"] for user in (A, B)] == ["/auctions/", "/trading/"]


def test_a_preview_sums_each_order_up_and_warns_of_the_curves_that_it_drops(desk):
    (order,) = desk.submit("linear", *(curve(period=n) for n in range(1, 7)))

    linear = desk.upload("linear", curve("0;5;9;5;9;-7;20;-7", period=3, order=order), query="preview=true")
    blocks = desk.upload("block", *GUIDE_BLOCKS[:2], block(3, volumes="-1;;-2.5"), query="preview=true")

    assert linear["warnings"] == [
        f"The file replaces order {order} whole, so it loses its bid in periods 1 to 2, 4 to 6."
    ]
    assert [change["summary"] for change in linear["orders"] + blocks["orders"]] == [
        "buys up to 5.0 MW or sells up to 7.0 MW in period 3, changing at 9.00",
        "sells 10.0 MW in periods 1 to 2 at 12.32",
        "sells 12.0 MW in period 1 at 18.00",
        "sells 1.0 to 2.5 MW in periods 1, 3 at 10.00",
    ]


def test_a_linear_orders_summary_has_the_prices_between_which_its_volume_changes(desk):
    steps = curve("0;5;9;5;9;2;20;2"), curve("0;5;15;5;15;0;20;0", period=2)

    preview = desk.upload("linear", *steps, curve(flat(-6), level="DLH"), query="preview=true")

    assert [change["summary"] for change in preview["orders"]] == [
        "buys up to 5.0 MW in periods 1 to 2, changing between 9.00 and 15.00",
        "sells up to 6.0 MW in period 1, at any price",
    ]


def test_common_slips_are_named_and_store_nothing(desk):
    rows = curve(flat(-60), period=3, **LIMITED), curve(flat("-6.05"), period=4, **LIMITED)

    assert [fault[1] for fault in desk.faults("linear", *rows, user=D)] == [2, 3, 3]
    assert [desk.upload("block", block(), query=query).status for query in ("preview", "preview=")] == [400, 400]
    for kind, other in (("linear", file_of("block", block())), ("block", file_of("linear", curve()))):
        assert [error["code"] for error in desk.post(kind, other).json()["errors"]] == [90437]
    assert desk.orders("block") == []
