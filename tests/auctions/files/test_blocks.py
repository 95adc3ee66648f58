from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from auctions.bids import Block
from auctions.files import blocks
from auctions.files.names import export_name
from auctions.files.sent import SentBlock
from base.errors import Faults
from base.units import millionths as m
from tests.auctions.files.support import MARGINAL, TERMS, WAYS, places

HEADER = "Portfolio;BiddingLevel;OrderId;Version;User ID;BlockCode;BlockPRM;MAR;Price;1;2;3;4;5;6\n"
EXAMPLE = f"""{HEADER}MEMBER1-T01;LFS;1;;;C01;;;12.32;-10;-10;;;;
MEMBER1-T01;LFS;2;;;C02;1;;18;-12;;;;;
MEMBER1-T01;LFS;3;;;C01;;;15;;;-15;;;"""
SHORT = TERMS._replace(minutes=(60,) * 3)


def read(*rows, terms=SHORT):
    return blocks.read((HEADER + "\n".join(rows)).encode(), terms)


@pytest.mark.parametrize("way", WAYS)
def test_the_guides_example_reads_the_same_however_it_was_saved(way):
    sent = blocks.read(WAYS[way](EXAMPLE), TERMS)

    assert sent.faults == []
    assert [(block.exclusive, block.loop) for block in sent.orders] == [(None, None)] * 3
    assert [block[1:7] for block in sent.orders] == [
        ("MEMBER1-T01", "LFS", 1, None, m("12.32"), (m(-10), m(-10), *[0] * 40)),
        ("MEMBER1-T01", "LFS", 2, 1, m(18), (m(-12), *[0] * 41)),
        ("MEMBER1-T01", "LFS", 3, None, m(15), (0, 0, m(-15), *[0] * 39)),
    ]


@pytest.mark.parametrize(
    ("cells", "column", "key"),
    [
        ("1;;;C03;;;5;-1", "BlockCode", "invalid_block_code"),
        ("1;;;;;;5;-1", "BlockCode", "blank_cell"),
        ("1;;;C01;2;;5;-1", "BlockPRM", "parent_of_c01"),
        ("1;;;C02;;;5;-1", "BlockPRM", "blank_cell"),
        ("1;;;C02;1E+14;;5;-1", "BlockPRM", "invalid_cell"),
        ("1;;;C02;1000000000000000;;5;-1", "BlockPRM", "out_of_range"),
        ("1;;;C01;;;;-1", "Price", "blank_cell"),
        ("1;;;C01;;;5.0010;-1", "Price", "off_tick"),
        ("1;;;C01;;;-0.01;-1", "Price", "out_of_range"),
        ("1;;;C01;;;5;-1;;1", "3", "block_signs_differ"),
        ("1;;;C01;;;5;0;0.0", "1", "block_without_volume"),
        ("1;;;C01;;;5;;1", "2", "buy_block"),
        ("1;;;C01;;;5;;-0.15", "2", "off_tick"),
        ("1;;;C01;;;5;;NaN", "2", "invalid_cell"),
        ("1;;;C01;;;5;;;;0;-1", "5", "unknown_period"),
    ],
)
def test_a_faulty_block_is_named_once_and_its_id_is_remembered(cells, column, key):
    sent = read(f"A;LFS;{cells}")

    assert (sent.orders, places(sent), sent.faulty_ids) == ([], [(2, column, key)], {1})


def test_ids_are_needed_beside_a_c02_and_neither_an_id_nor_a_row_comes_twice():
    unnamed, named = "A;LFS;;;;C01;;;5;-1", "A;LFS;1;;;C01;;;5;-1"

    assert places(read(unnamed, named, f"{unnamed}.0", f"{named};-1")) == [
        (4, "OrderId", "duplicate_row"),
        (5, "OrderId", "repeated_order_id"),
    ]
    assert places(read(unnamed, "A;LFS;2;;;C02;1;;5;-1")) == [(2, "OrderId", "blank_cell")]


def test_ignored_cells_hold_anything_and_with_no_terms_the_header_gives_the_length():
    sent = read("A;LFS;;1,000;1E+14;c01;;NaN;4500,50;0,125", terms=None)

    assert (sent.orders, sent.faults) == (
        [SentBlock(2, "A", "LFS", None, None, m("4500.5"), (125_000, 0, 0, 0, 0, 0))],
        [],
    )


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (EXAMPLE.replace("Price", ""), "missing_column"),
        (EXAMPLE.replace(";1;2;3;4;5;6", ""), "missing_column"),
        (EXAMPLE.removeprefix(HEADER), "no_header"),
    ],
    ids=["price", "periods", "header"],
)
def test_a_file_without_its_columns_is_refused_whole(table, key):
    with pytest.raises(Faults) as refused:
        blocks.read(table.encode(), TERMS)

    assert [fault.key for fault in refused.value.errors] == [key]


def test_an_export_has_the_guides_form_and_reads_back():
    terms = MARGINAL._replace(minutes=(60,) * 3)
    orders = [
        Block(10**14, "A", "LFS", None, m("-1.5"), (m(10), 0, 0), 2, "U01"),
        Block(10**15 - 1, "@A", "LFS", 10**14, 0, (0, 0, m(-1000))),
    ]

    assert blocks.write(orders, terms).decode().splitlines() == [
        HEADER.removesuffix(";4;5;6\n"),
        "A;LFS;100000000000000;2;U01;C01;;1;-1.50;10.0;;",
        "'@A;LFS;999999999999999;1;;C02;100000000000000;0;0.00;;;-1000.0",
    ]
    for file_format in ("csv", "xlsx"):
        sent = blocks.read(blocks.write(orders, terms, file_format), terms)
        assert [row.as_block(row.id) for row in sent.orders] == [order._replace(version=1, user="") for order in orders]


def test_a_template_bids_only_where_it_was_filled_in():
    pairs = [("A", "LFS"), ("B", "DLH")]
    filled = blocks.template(pairs, SHORT).replace(b"B;DLH;;;;C01;;;;", b"B;DLH;;;;C01;;;5;-1")

    assert blocks.read(filled, SHORT).orders == [SentBlock(3, "B", "DLH", None, None, m(5), (m(-1), 0, 0))]
    assert places(blocks.read(blocks.template(pairs, SHORT, "xlsx"), SHORT)) == [(1, "Price", "no_orders")]


def test_exports_are_named_as_in_the_guide():
    zone = ZoneInfo("Europe/Paris")
    times = datetime(2018, 11, 15, 12, tzinfo=zone), datetime(2018, 11, 14, 15, 15, tzinfo=zone)

    assert export_name("linear", "FRA-WA", *times) == "LinearOrder_FRA-WA_201811151200_20181114151500"
    assert export_name("block", "FRA-WA", *times) == "BlockOrder_FRA-WA_201811151200_20181114151500"
