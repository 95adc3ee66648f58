"""What the preview of an auction file shows: old and new values, repeated blocks, and every fault of a row."""

from auctions.bids import Block, Linear
from auctions.planning import values
from auctions.planning.step import Step
from base.units import ONE
from tests.auctions.support import GUIDE_BLOCKS, block, curve, file_of
from tests.support.rig import A
from tests.webgui.support import text_of
from tests.webgui.test_auction_screens import send

PREVIEW = "preview=true"


def step_at(price):
    return f"0;5;2;5;2;0;{price};0;{price};-25;20;-25"


def curves_of(order):
    def steps(side):
        return [(step["from_price"], step["to_price"], step["volume"]) for step in side]

    return [(c["first_period"], c["last_period"], steps(c["old"]), steps(c["new"])) for c in order["curves"]]


def values_of(order):
    return [(v["name"], v["first_period"], v["last_period"], v["old"], v["new"]) for v in order["values"]]


def test_a_linear_order_shows_its_steps_and_a_modified_one_those_that_differ(desk):
    rows = [curve(step_at(15), period=period) for period in (1, 2, 3, 4)]
    whole = [("0.00", "2.00", "5.0"), ("2.00", "15.00", "0.0"), ("15.00", "20.00", "-25.0")]
    assert curves_of(desk.upload("linear", *rows, query=PREVIEW)["orders"][0]) == [(1, 4, [], whole)]
    (order,) = desk.submit("linear", *rows)

    mistyped = [curve(step_at(price), period=n, order=order) for n, price in enumerate((15, 10, 15), 1)]

    assert curves_of(desk.upload("linear", *mistyped, query=PREVIEW)["orders"][0]) == [
        (2, 2, whole[1:], [("2.00", "10.00", "0.0"), ("10.00", "20.00", "-25.0")]),
        (4, 4, whole, []),
    ]
    assert "curves" not in desk.upload("linear", *mistyped)["orders"][0]


def test_a_block_shows_its_old_and_new_price_parent_and_volumes(desk):
    first, child, _ = desk.submit("block", *GUIDE_BLOCKS)
    rows = block(first, price="12.32", volumes="-10;-10"), block(child, price=17, volumes=";-3;-3"), block(1, first)

    preview = desk.upload("block", *rows, query=f"{PREVIEW}&replace=true")

    assert [values_of(order) for order in preview["orders"]] == [
        [],
        [
            ("price", None, None, "18.00", "17.00"),
            ("parent", None, None, str(first), None),
            ("volume", 1, 1, "-12.0", None),
            ("volume", 2, 3, None, "-3.0"),
        ],
        [
            ("price", None, None, None, "10.00"),
            ("parent", None, None, None, str(first)),
            ("volume", 1, 1, None, "-10.0"),
        ],
        [("price", None, None, "15.00", None), ("volume", 3, 3, "-15.0", None)],
    ]


def test_the_values_of_many_blocks_are_bounded_and_the_gravest_changes_come_first():
    blocks = [Block(n, "P", "L", None, ONE, tuple(range(1, 97))) for n in range(5_000)]
    steps = [Step("created", order) for order in blocks] + [Step("deleted", blocks[0], old=blocks[0])]

    shown = values.changes_of(steps)

    assert sum(len(order.values) for order in shown) <= values.MAX_VALUES
    assert {(len(order.values), order.has_more) for order in (*shown[:200], shown[-1])} == {(97, False)}
    assert shown[-2] == ([], [], True)


def test_long_curves_show_every_period_and_a_single_changed_step_among_a_thousand():
    def long_curve(top, moved=None):
        prices = [2 * n + (n == moved) for n in range(1_001)]
        return tuple((prices[n + end] * ONE, (top - n) * ONE) for n in range(1_000) for end in (0, 1))

    old = Linear(1, "P", "L", {period: long_curve(period) for period in range(1, 97)})
    new = old._replace(curves={**old.curves, 96: long_curve(96, moved=900)})

    (created,), (changed,) = (
        values.changes_of([Step("created", old)]),
        values.changes_of([Step("changed", new, old=old)]),
    )

    assert [len(c.new) + c.new_left_out for c in created.curves] == [1_000] * 96
    assert sum(len(c.new) for c in created.curves) <= values.MAX_VALUES
    (only,) = changed.curves
    assert [[step.from_price for step in side] for side in (only.old, only.new)] == [
        ["1798.00", "1800.00"],
        ["1798.00", "1801.00"],
    ]


def test_new_blocks_that_are_stored_already_are_named_with_what_submitting_would_do(desk):
    assert desk.upload("block", *GUIDE_BLOCKS, query=PREVIEW)["warnings"] == []
    ids = desk.submit("block", *GUIDE_BLOCKS)
    named = "3 new blocks are stored already: " + ", ".join(f"line {n} is block {i}" for n, i in enumerate(ids, 2))

    again, replacing = (desk.upload("block", *GUIDE_BLOCKS, query=PREVIEW + more) for more in ("", "&replace=true"))

    assert [order["repeats"] for order in again["orders"]] == ids
    assert again["warnings"][0].startswith(f"{named}. Submitting enters each a second time")
    assert replacing["warnings"] == [f"{named}. Submitting deletes each and enters it again under a new OrderId."]
    alike = [block(n, parent, price=18, volumes="-12") for n, parent in ((1, ids[0]), (2, ids[2]), (3, ""))]
    elsewhere = block(4, price=15, volumes=";;-15", level="DLH")
    others = desk.upload("block", *alike, elsewhere, query=PREVIEW)
    assert [order["repeats"] for order in others["orders"]] == [ids[1], None, None, None]


def test_a_file_that_was_stored_after_its_preview_is_not_entered_again_unwarned(desk):
    digest = desk.upload("block", block(), query=PREVIEW)["digest"]
    desk.submit("block", block())

    assert desk.upload("block", block(), query=f"digest={digest}").refusal == (409, 12580)


def test_a_row_gets_all_its_faults_at_once(desk):
    rows = (
        block(1, price="1.001", portfolio="NOBODY", level="NOWHERE"),
        block(10**14, 77, price="x"),
        block("1E+14", level="HFD"),
    )

    assert [fault[1:] for fault in desk.faults("block", *rows, query=PREVIEW)] == [
        *((2, column) for column in ("Price", "Portfolio", "BiddingLevel")),
        *((3, column) for column in ("Price", "OrderId", "BlockPRM")),
        *((4, column) for column in ("OrderId", "BiddingLevel")),
    ]
    rows = curve("0;1;19;1", portfolio="NOBODY"), curve("0;1;19;1", order=5)
    assert [fault[1:] for fault in desk.faults("linear", *rows)] == [
        (2, "2P"),
        (2, "Portfolio"),
        (3, "2P"),
        (3, "OrderId"),
    ]
    over = block(price="x", volumes=-51, portfolio="TM004-T01")
    assert [fault[2] for fault in desk.faults("block", over, user="TRADER04")] == ["Price", "1"]


def test_names_are_matched_whatever_their_case_and_stored_as_the_set_up_spells_them(desk):
    desk.submit("linear", curve(portfolio="tm001-t01", level="lfs\N{NO-BREAK SPACE}"), curve(period=2))
    desk.submit("block", block(1, level="Lfs"), block(2, 1, portfolio="Tm001-T01"))

    stored = desk.orders("linear") + desk.orders("block")

    assert [(order["portfolio"], order["bidding_level"]) for order in stored] == [("TM001-T01", "LFS")] * 3
    assert [fault[1:] for fault in desk.faults("linear", curve(level="DLH"), curve(level="dlh"))] == [(3, "Period")]


def test_the_page_shows_what_a_block_loses_changes_and_gains(rig, desk):
    first, _ = desk.submit("block", block(price=5, volumes="-10"), block(price=6, volumes=";-2"))
    content = file_of("block", block(first, price=7, volumes=";-10"), block(price=8, volumes="-3;-3"))

    page = text_of(send(rig.browser(A), f"/auctions/{desk.id}/block/upload/", content, replace="on"))

    assert "Price: 6.00 Period 2: -2.0" in page
    assert "Price: 5.00 → 7.00 Period 1: -10.0 → none Period 2: none → -10.0" in page
    assert "Price: 8.00 Periods 1 to 2: -3.0" in page
