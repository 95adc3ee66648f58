import pytest

from auctions.bids import Linear
from auctions.files import linear
from base.errors import Faults, Refusal
from base.units import millionths as m
from tests.auctions.files.support import MARGINAL, TERMS, WAYS, places

PAIRS = ";".join(f"{number}P;{number}V" for number in range(1, 11))
HEADER = f"Portfolio;BiddingLevel;OrderId;Version;User ID;Period;{PAIRS}\n"
STEPS = "0;100;2.71;100;2.71;90;5.00;90;5.00;80;10.12;80;10.12;55;15.41;55;15.41;10;20;10"
EXAMPLE = f"Portfolio;Bidding Level;Period;{PAIRS}\nP1;LFS;1;{STEPS}"
NUMBERS = [m(text) for text in STEPS.split(";")]
CURVE = tuple(zip(NUMBERS[::2], NUMBERS[1::2], strict=True))
FLAT = "0;5;20;5"


def read(*rows, terms=TERMS):
    return linear.read((HEADER + "\n".join(rows)).encode(), terms)


@pytest.mark.parametrize("way", WAYS)
def test_the_guides_example_reads_the_same_however_it_was_saved(way):
    sent = linear.read(WAYS[way](EXAMPLE), TERMS)

    assert ([order[1:5] for order in sent.orders], sent.faults) == ([("P1", "LFS", None, {1: CURVE})], [])


@pytest.mark.parametrize(
    ("points", "column", "key", "advice"),
    [
        ("0;5;20;4", "2V", "curve_not_stepwise", "the price 20.00 and the volume 5.0"),
        ("0;5;9;5;9;6;20;6", "3V", "curve_not_stepwise", "5.0 or less"),
        ("0;5;9;5;8;5;20;5", "3P", "curve_not_stepwise", "9.00 or more"),
        ("0;5;9;5;9;5;20;5", "3P", "curve_not_stepwise", "repeats"),
        ("0;5;0;4;20;4", "2V", "curve_not_stepwise", "lowest price"),
        ("0;5;20;5;20;4", "3V", "curve_not_stepwise", "highest price"),
        ("1;5;20;5", "1P", "curve_span", "starts at 0.00"),
        ("0;5;19.99;5", "2P", "curve_span", "ends at 20.00"),
        ("0;5", "1P", "curve_span", "ends at 20.00"),
        ("0;5;20", "2V", "incomplete_point", "no volume"),
        (";5;20;5", "1P", "incomplete_point", "no price"),
        ("0;5;;;;;20;5", "2P", "gap_in_curve", "left"),
        ("0;5;2.7150;5;20;5", "2P", "off_tick", "2.71 or 2.72"),
        ("0;5;20;-0.05", "2V", "off_tick", "-0.1 or 0.0"),
        ("0;5;20.01;5", "2P", "out_of_range", "0.00 to 20.00"),
        ("0;1000000.1;20;5", "1V", "out_of_range", "to 1000000.0"),
        ("0;NaN;20;5", "1V", "invalid_cell", "not a number"),
        ("0;1,000;20;5", "1V", "invalid_cell", "thousands"),
        ("0,00;1.000;20;5", "1V", "invalid_cell", "thousands"),
    ],
)
def test_a_faulty_curve_is_named_once_with_what_would_be_right(points, column, key, advice):
    sent = read(f"A;LFS;;;;1;{points}", f"A;LFS;;;;2;{FLAT}")

    assert (sent.orders, places(sent)) == ([], [(2, column, key)])
    assert advice in sent.faults[0].message


def test_every_fault_of_every_row_is_listed_and_sound_orders_are_kept():
    sent = read(
        f"A;LFS;7;1E+14;=x;1;{FLAT}",
        f"B;LFS;7;;;1;{FLAT}",
        f"C;LFS;8;;;1;{FLAT}",
        f"C;LFS;;;;2;{FLAT}",
        f"C;LFS;8;;;1;{FLAT}",
        "C;LFS;8;;;1;0;4;20;4",
        ";;;;;43;0;x;19;5",
        f"D;LFS;1E+14;;;;{FLAT}",
        f"E;LFS;0;;;1;{FLAT}",
        "A;LFS;;;;2",
    )

    assert sent.orders == [(2, "A", "LFS", 7, {1: ((0, m(5)), (m(20), m(5)))}, {1: 2})]
    assert places(sent) == [
        (3, "OrderId", "repeated_order_id"),
        (5, "OrderId", "order_ids_differ"),
        (6, "Period", "duplicate_row"),
        (7, "Period", "repeated_period"),
        (8, "1V", "invalid_cell"),
        (8, "Portfolio", "blank_cell"),
        (8, "BiddingLevel", "blank_cell"),
        (8, "Period", "unknown_period"),
        (8, "2P", "curve_span"),
        (9, "OrderId", "invalid_cell"),
        (9, "Period", "blank_cell"),
        (10, "OrderId", "out_of_range"),
    ]


def test_with_no_terms_only_the_finest_ticks_and_the_shape_are_checked():
    sent = read("A;L;;;;999;-501.000001;0.001;4000;0.001", "B;L;;;;1000;0.0000001;1;2;0.0001", terms=None)

    assert [order.curves for order in sent.orders] == [{999: ((-501_000_001, 1_000), (m(4000), 1_000))}]
    assert places(sent) == [(3, "Period", "unknown_period"), (3, "1P", "off_tick"), (3, "2V", "off_tick")]


def test_a_row_above_a_wide_header_is_no_title_and_a_point_needs_both_columns():
    assert places(linear.read(f"A;LFS;;;;2;{FLAT}\n{HEADER}A;LFS;;;;1;{FLAT}".encode(), TERMS)) == [
        (1, None, "invalid_row")
    ]
    with pytest.raises(Faults) as refused:
        linear.read(EXAMPLE.replace(";2V;", ";;").encode(), TERMS)
    assert [(fault.line, fault.column, fault.key) for fault in refused.value.errors] == [(1, "2V", "missing_column")]


def test_an_export_has_the_guides_columns():
    order = Linear(100000000010012, "P1", "LFS", {2: ((0, m(-5)), (m(20), m(-5)))}, 3, "=U")

    assert linear.write([order], TERMS) == (
        b"Portfolio;BiddingLevel;OrderId;Version;User ID;Period;1P;1V;2P;2V\r\n"
        b"P1;LFS;100000000010012;3;'=U;2;0.00;-5.0;20.00;-5.0\r\n"
    )
    assert linear.write([order._replace(user="Zoë")], TERMS).startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_of_two_thousand_points_reads_back_and_one_more_is_refused(file_format):
    longest = tuple((m(step + end - 500) // 4, m(500 - step)) for step in range(1_000) for end in (0, 1))
    terms = MARGINAL._replace(floor=m(-125), cap=m(125))
    orders = [Linear(10**15 - 1, "-P;1", "Süd", {1: longest, 42: ((m(-125), 0), (m(125), 0))})]

    sent = linear.read(linear.write(orders, terms, file_format), terms)

    assert [Linear(order.id, order.portfolio, order.level, order.curves) for order in sent.orders] == orders
    with pytest.raises(Faults) as refused:
        linear.read(linear.write(orders, terms).replace(b"2000V", b"2000V;2001P;2001V"), terms)
    assert "up to 2,000 points" in refused.value.errors[0].message


@pytest.mark.parametrize(
    ("row", "count", "limit"),
    [("A;L;;;;1\n", 10_001, "10,000 rows"), (";" * 4_000 + "1\n", 1_300, "5,120,000 cells")],
    ids=["rows", "cells"],
)
def test_a_file_past_a_limit_is_refused_whole(row, count, limit):
    with pytest.raises(Refusal, match=limit):
        read(row * count)


def test_a_template_bids_only_where_it_was_filled_in():
    pairs = [("A", "LFS"), ("B", "DLH")]
    template = linear.template(pairs, TERMS)
    filled = template.replace(b"B;DLH;;;;42;;;;", f"B;DLH;;;;42;{FLAT}".encode())

    assert [(order.portfolio, order.lines) for order in linear.read(filled, TERMS).orders] == [("B", {42: 85})]
    for untouched in (template, linear.template(pairs, TERMS, "xlsx")):
        assert places(linear.read(untouched, TERMS)) == [(1, "1P", "no_orders")]
