import csv
import io
from datetime import UTC, datetime

import pytest

from base.exclusive import one_at_a_time
from base.sheets import writer
from reference.kinds import USERS
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B
from tests.trading.files.support import ELEVEN, NOON, TEN, faults, fetch, file_of, load, outcomes, post, preview, upload
from tests.webgui.support import rows_of
from trading.files import layout
from trading.refusals import FAILED_AFTER_TRADING, LINKED_ORDER_UNFILLED

EVERY_TYPE = f"""\
contract;area;side;quantity;price;type;restriction;peak;peak_price_delta;stop_price;last_contract;counterparty;\
valid_until;state;client_order_id;text
{TEN};nl;buy;1;-5,25;;;;;;;;2027-01-13 08:30;;007;=1+1
{TEN};NL;Sell;10;60;iceberg;;2,5;0,5;;;;;;;"two
lines"
{TEN};NL;B;1;71;STOP;;;;70
{TEN};DE-AMP;S;2;40;BLOCK;AON;;;;{NOON}
{ELEVEN};NL;BUY;3;45;OTC;;;;;;TM002-BG
2027-01-13 10:00-10:30;GB;BUY;4;30;;;;;;;;2027-01-13 08:30;hibernated
""".encode()


def edited(content, **by_id):
    """An export with some cells changed, by `_ID={column: value}`."""
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    rows = [row | by_id.get(f"_{row['id']}", {}) for row in rows]
    text = io.StringIO()
    csv.writer(text).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue().encode()


def test_every_type_is_entered_and_its_export_uploads_as_no_change(rig):
    answer = upload(rig, EVERY_TYPE)

    assert (answer.status, [row["line"] for row in answer["results"]]) == (201, [2, 3, 5, 6, 7, 8])
    limit, iceberg, stop, block, offer, british = stored = rig.results(A, "orders/")
    assert [row["order"]["id"] for row in answer["results"]] == [order["id"] for order in stored]
    assert [order["type"] for order in stored] == ["LIMIT", "ICEBERG", "STOP", "BLOCK", "OTC", "LIMIT"]
    assert (limit["price"], limit["client_order_id"], limit["text"]) == ("-5.25", "007", "=1+1")
    assert (iceberg["peak"], iceberg["peak_price_delta"], stop["stop_price"]) == ("2.5", "0.50", "70.00")
    assert (block["last_contract"], offer["counterparty"], british["state"]) == (rig.contract(NOON), "TM002-BG", "HIBE")
    assert (limit["valid_until"], british["valid_until"]) == ("2027-01-13T07:30:00Z", "2027-01-13T08:30:00Z")

    rig.buy(rig.add_user("COLLEAGUE", "trader", "TM001"), 1, 1, text=" padded ")
    assert outcomes(upload(rig, fetch(rig, "export/", "COLLEAGUE").content, user="COLLEAGUE")) == ["unchanged"]
    seq = rig.seq
    for file_format in ("csv", "xlsx"):
        assert outcomes(upload(rig, fetch(rig, f"export/?type={file_format}").content)) == ["unchanged"] * 6
    assert rig.seq == seq
    exported = fetch(rig, "export/")
    assert [rows_of(exported)[0][name] for name in ("contract", "price", "text")] == [TEN, "-5.25", "'=1+1"]
    assert len(rows_of(fetch(rig, f"export/?product={HOUR}&area=NL"))) == 4

    rig.send(A, "all", action="delete")
    anew = {f"_{order['id']}": {"id": "", "revision": "", "client_order_id": ""} for order in stored}
    assert outcomes(upload(rig, edited(exported.content, **anew))) == ["entered"] * 6
    same = [name for name in layout.NAMES if name not in ("id", "revision", "client_order_id")]
    before, after = ([[row[name] for name in same] for row in rows_of(r)] for r in (exported, fetch(rig, "export/")))
    assert after == before


def test_an_edited_export_changes_switches_and_deletes(rig):
    until = "2027-01-13T06:00:00Z"
    for more in ({"valid_until": until, "text": "old"}, {}, {"state": "HIBE"}, {}, {}):
        rig.buy(A, 2, 10, **more)
    rig.sell(B, 1, 20)
    content = edited(
        fetch(rig, "export/").content,
        _1={"quantity": "1", "valid_until": "", "text": ""},
        _2={"price": "25", "state": "HIBE"},  # At its new price it would trade.
        _3={"price": "15", "state": "ACTI"},
        _4={"state": "delete"},
    )

    seq, seen = rig.seq, preview(rig, content)
    assert [row["cash"] for row in seen["results"]] == ["-10.00", "-20.00", "30.00", "-20.00", None]
    assert seen["cash"] == [{"currency": "EUR", "needed": "-20.00", "free": "999920.00", "left": "999940.00"}]
    assert (rig.seq, [order for order, *_ in rig.book()[0]]) == (seq, [1, 2, 4, 5])
    assert outcomes(upload(rig, content)) == outcomes(seen) == ["changed"] * 3 + ["deleted", "unchanged"]
    assert rig.cash(A)["current"] == "999940.00"
    assert rig.book() == [[(3, "2.0", "15.00"), (1, "1.0", "10.00"), (5, "2.0", "10.00")], [(6, "1.0", "20.00")]]
    assert [rig.stored({"id": 1})[name] for name in ("valid_until", "text")] == [None, ""]
    assert [rig.stored({"id": 2})[name] for name in ("state", "price")] == ["HIBE", "25.00"]


def test_a_preview_of_changes_leaves_each_order_its_place(rig):
    first, _ = rig.buy(A, 1, 10), rig.buy(B, 1, 10)
    assert outcomes(preview(rig, edited(fetch(rig, "export/").content, _1={"price": "9"}))) == ["changed"]

    rig.sell("TRADER03", 1, 10)
    assert rig.stored(first)["filled"] == "1.0"


def test_a_row_never_puts_back_what_has_traded_nor_half_changes_an_order(rig):
    for price, more in ((50, {}), (10, {}), (10, {"state": "HIBE"}), (10, {})):
        rig.buy(A, 5, price, **more)
    content = fetch(rig, "export/").content
    theirs = rig.sell(B, 2, 50)
    rig.set_limit(A, 1000)
    content = edited(content, _2={"side": "SELL"}, _3={"price": "900", "state": "ACTI"}, _4={"id": theirs["id"]})

    seq, answer = rig.seq, upload(rig, content, "execution=NONE")

    assert faults(answer) == [(2, "revision", 12580), (3, "side", 90864), (4, "quantity", 12105), (5, "id", 2014)]
    assert (rig.seq, rig.stored({"id": 3})["price"]) == (seq, "10.00")


def test_under_valid_a_fault_in_any_row_leaves_no_trace_and_each_is_named(rig):
    rig.sell(B, 1, 50, contract=rig.contract(TEN))
    rows = ["BUY,1,50", "BUY,1,40.005", "BUY,2,40.5", (HOUR, "2027-01-13 10:15", "NL,BUY,1,1"), "BUY,1000,1"]
    seq, refused = rig.seq, upload(rig, file_of(*rows))

    assert (refused.status, faults(refused)) == (
        422,
        [(3, "price", 1125), (5, "contract", 2018), (6, "quantity", 1000)],
    )
    assert (rig.seq, load(rig), rig.results(A, "order-files/")) == (seq, 1, [])

    answer = upload(rig, file_of(*rows), "execution=NONE")
    assert (faults(answer), load(rig)) == (faults(refused), 1 + 5)
    assert outcomes(answer) == ["entered", "refused", "entered", "refused", "refused"]
    assert (
        rig.get(A, f"order-files/{answer['id']}/") == rig.get(OPERATOR, f"order-files/{answer['id']}/") == answer.body
    )
    assert [fetch(rig, f"{answer['id']}/{rest}", B).status_code for rest in ("", "results/")] == [404, 404]
    assert rig.results(B, "order-files/") == []

    results = fetch(rig, f"{answer['id']}/results/")
    assert "price: " in rows_of(results)[1]["errors"]
    corrected = (
        results.content.replace(b",40.005,", b",41,").replace(b",1000,1,", b",9,1,").replace(b"10:15,", b"11:00,")
    )
    assert outcomes(upload(rig, corrected)) == ["unchanged", "entered", "unchanged", "entered", "entered"]


def test_what_only_matching_shows_also_undoes_the_whole_file(rig):
    rig.sell(B, 3, 50)
    rig.sell(A, 1, 60, contract=rig.contract(TEN))
    rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True})
    first = ("", str(rig.hour), "NL,BUY,2,50,FOK")
    seq = rig.seq

    for execution, second, told_line, reason in (
        ("VALID", "BUY,1,60,", None, FAILED_AFTER_TRADING),  # Which row it is would tell of hidden quantity.
        ("LNKD", "BUY,1,55,FOK", 3, LINKED_ORDER_UNFILLED),
    ):
        content = file_of(first, second, more="restriction")
        assert preview(rig, content, execution)["passes"]
        ((line, _, code),) = faults(upload(rig, content, f"execution={execution}"))
        assert (line, code, rig.seq) == (told_line, reason.code, seq)
    assert faults(preview(rig, file_of(first, "BUY,1,55,", more="restriction"), "LNKD"))[0][:2] == (3, "restriction")

    linked = upload(rig, file_of(first, ("", str(rig.hour), "NL,BUY,1,50,FOK"), more="restriction"), "execution=LNKD")
    assert [[fill["quantity"] for fill in row["order"]["trades"]] for row in linked["results"]] == [["2.0"], ["1.0"]]


def test_the_preview_adds_up_cash_by_currency_and_reveals_nothing(rig):
    rig.set_limit(A, 1000)
    rig.buy(A, 1, 100)
    rows = [
        "BUY,10,50",
        "SELL,2,-50",
        (QUARTER, "2027-01-13 10:00", "NL,BUY,40,50"),
        (HALF_HOUR, "2027-01-13 10:00", "GB,BUY,3,20"),
    ]
    seq, seen = rig.seq, preview(rig, file_of(*rows))

    assert [tuple(need.values()) for need in seen["cash"]] == [
        ("EUR", "1100.00", "900.00", "-200.00"),
        ("GBP", "30.00", "1000000.00", "999970.00"),
    ]
    assert (seen["passes"], faults(seen), preview(rig, file_of(*rows), "NONE")["passes"]) == (
        False,
        [(4, "quantity", 12105)],
        True,
    )
    assert (rig.seq, load(rig)) == (seq, 1)
    rig.sell(B, 20, 45, contract=rig.contract(TEN), type="ICEBERG", peak=1)
    assert preview(rig, file_of(*rows)) == seen


def test_a_file_counts_its_orders_and_the_preview_warns_of_the_throttle(rig):
    rig.set_rules(A, long={"window": 900, "l1": 3, "l2": 5, "tolerance": 60, "cooldown": 900})
    two, four, six = (file_of(*(f"BUY,1,{n}" for n in range(count))) for count in (2, 4, 6))

    assert preview(rig, two)["warnings"] == []
    assert "WARNING" in preview(rig, four)["warnings"][0]
    assert "6 orders will restrict your member" in preview(rig, six)["warnings"][0]
    response = post(rig, six)
    assert (response.status_code, response["X-Throttle-Status"], load(rig)) == (201, "RESTRICTED", 6)
    refused = post(rig, two)
    assert (refused.status_code, "Retry-After" in refused, len(rig.states())) == (429, True, 6)
    assert "is restricted" in preview(rig, two)["warnings"][0]
    with one_at_a_time(member="TM001", user="ANOTHER"):
        assert preview(rig, two).refusal == upload(rig, two).refusal == (429, 90004)


def test_the_same_submission_twice_enters_nothing_twice(rig):
    content = file_of("BUY,1,10.5,", "BUY,1,10.001,", "BUY,1,11,mine", more="client_order_id")
    first = upload(rig, content, "execution=NONE", key="k")
    warned = preview(rig, content, "NONE")
    assert (outcomes(warned), "a second time" in warned["warnings"][0]) == (["entered", "refused", "unchanged"], True)
    assert upload(rig, content, key="k").refusal == (409, 90015)
    assert upload(rig, content + b"\n", "execution=NONE", key="k").refusal == (409, 90015)
    assert upload(rig, content, key="k" * 65).refusal == (400, 102)
    assert upload(rig, content, "execution=NONE", key="k", user=B).status == 201

    rig.restart()
    rig.pass_time(days=2)  # Its contract has closed.
    again = post(rig, content, "execution=NONE", key="k")
    assert (again.status_code, again["Idempotent-Replayed"], again.json()) == (200, "true", first.body)
    assert (len(rig.results(A, "orders/")), load(rig)) == (2, 3)


def test_a_thousand_rows_are_all_or_nothing_and_more_are_exported_in_parts(rig):
    rig.lift_rules(A)
    rows = [f"BUY,0.1,{n}" for n in range(1, 1001)]
    assert upload(rig, file_of(*rows, "SELL,1,2000")).refusal == (413, 90202)
    rig.set_limit(A, "50049.99")
    seq = rig.seq
    assert (faults(upload(rig, file_of(*rows))), rig.seq) == ([(1001, "quantity", 12105)], seq)
    rig.set_limit(A, "50050")
    assert upload(rig, file_of(*rows))["counts"]["entered"] == 1000

    rig.sell(A, 1, 2000)
    assert rig.request(A, "GET", "order-files/export/").refusal == (413, 90867)
    assert [len(rows_of(fetch(rig, f"export/?part={part}"))) for part in (1, 2)] == [1000, 1]
    assert rig.request(A, "GET", "order-files/export/?part=3").refusal == (400, 102)


def test_rows_that_trade_a_lot_hold_the_exchange_only_so_long(rig, monkeypatch):
    monkeypatch.setattr("trading.engine.matching.MAX_BATCH_WORK", 10)
    rig.sell(B, 20, 50, contract=rig.contract(TEN), type="ICEBERG", peak=1)
    content, seq = file_of("BUY,5,50", "BUY,6,50"), rig.seq

    assert (faults(upload(rig, content)), rig.seq) == ([(None, None, 90018)], seq)
    assert outcomes(upload(rig, content, "execution=NONE")) == ["entered", "refused"]


def test_the_template_has_what_the_trader_may_trade_and_untouched_rows_are_no_orders(rig):
    rig.change(USERS, A, products=[HOUR], areas=["NL", "DE-AMP"])
    template = fetch(rig, "template/")
    rows = rows_of(template)

    assert {(row["product"], row["area"]) for row in rows} == {(HOUR, "NL"), (HOUR, "DE-AMP")}
    assert len(rows_of(fetch(rig, "template/?area=NL"))) == len(rig.results(A, f"contracts/?product={HOUR}&state=open"))
    assert faults(upload(rig, fetch(rig, "template/?type=xlsx").content)) == [(1, None, 90860)]
    filled = template.content.replace(f"{TEN},NL,,,".encode(), f"{TEN},NL,SELL,2,80".encode())
    assert [row["order"]["contract"] for row in upload(rig, filled)["results"]] == [rig.contract(TEN)]
    wrong = ("area=XX", "product=Nothing", "type=pdf")
    assert [rig.request(A, "GET", f"order-files/template/?{q}").error["field"] for q in wrong] == [
        "area",
        "product",
        "type",
    ]


def test_malformed_rows_refuse_the_file_under_any_execution(rig):
    rows = [
        "HOLD,1,50",
        "BUY,,50",
        "BUY,,NaN",
        "BUY,1,1",
        "buy,1.0,1.00",
        "BUY,1,2,a",
        "BUY,1,3,a",
        f"BUY,1,4,{'x' * 65}",
    ]
    rows += ["BUY,1,5,,IACT", "BUY,1,6,,,tomorrow", "BUY,1,1e20", "BUY,1,7,,,,0", "BUY,1,8,,,,9", "BUY,1,9,,,,9"]
    answer = upload(rig, file_of(*rows, more="client_order_id,state,valid_until,id"), "execution=NONE")

    assert faults(answer) == [
        (2, "side", 90212),
        (3, "quantity", 90861),
        (4, "price", 90212),
        (4, "quantity", 90861),
        (6, None, 90213),
        (8, "client_order_id", 90214),
        (9, "client_order_id", 102),
        (10, "state", 90212),
        (11, "valid_until", 90212),
        (12, "price", 90212),
        (13, "id", 102),
        (15, "id", 90214),
    ]
    assert (rig.states(), load(rig)) == ([], 1)
    assert faults(upload(rig, b"contract,area,side,price\n1,NL,BUY,1")) == [(1, "quantity", 90206)]
    assert faults(upload(rig, f"{HOUR},{TEN},NL,BUY,1,1\n".encode() + file_of("BUY,1,2"))) == [(1, None, 90211)]
    assert upload(rig, file_of("BUY,1,1"), "execution=ALL").refusal == (400, 102)


def test_contracts_are_named_as_people_and_spreadsheets_write_them(rig):
    ten, late = rig.contract(TEN), rig.contract("2027-01-13 23:00-24:00")
    cases = [
        ("", TEN, ten),
        ("", str(ten), ten),
        (HOUR.lower(), "2027-01-13T10:00", ten),
        (HOUR, "2027-01-13 10:00:00", ten),
        (HOUR, "1/13/2027 10:00", ten),
        (HOUR, "2027-01-13T09:00:00Z", ten),
        (HOUR, "2027-01-13 14:30+05:30", ten),
        ("", "13.01.2027 10:00 \N{EN DASH} 11:00", ten),
        ("", "2027-01-13 9:00-9:15", rig.contract("2027-01-13 09:00-09:15", QUARTER)),
        ("", "13/01/2027 23:00-00:00", late),
        ("", "2027-01-13 10:00", ("contract", 90862)),
        (QUARTER, TEN, ("contract", 2018)),
        (QUARTER, str(ten), ("contract", 90863)),
        ("Weather", TEN, ("product", 2021)),
        ("", "9" * 14, ("contract", 2022)),
    ]
    rows = [[product, name, "NL", "BUY", 1, n] for n, (product, name, _) in enumerate(cases)]
    seen = preview(rig, writer.write("xlsx", layout.NAMES[:6], rows))

    found = [row["contract"] or (row["errors"][0]["column"], row["errors"][0]["code"]) for row in seen["results"]]
    assert found == [expected for *_, expected in cases]
    assert "2027-01-12 or 2027-12-01" in upload(rig, file_of((HOUR, "01/12/2027 22:00", "NL,BUY,1,1"))).error["message"]


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 15, tzinfo=UTC)])
def test_the_repeated_hour_needs_its_letter_and_a_time_in_it_its_offset(rig):
    def file(name, until=""):
        return file_of((HOUR, f"2027-10-31 {name}", "NL,BUY,1,1", until), more="valid_until")

    assert faults(upload(rig, file("02:00-03:00"))) == [(2, "contract", 90862)]
    assert "+0200 or +0100" in upload(rig, file("05:00", "2027-10-31 02:30")).error["message"]
    (result,) = upload(rig, file("02:00 b", "2027-10-31 02:30+02:00"))["results"]
    order = result["order"]
    assert (order["contract"], order["valid_until"]) == (
        rig.contract("2027-10-31 02:00-03:00 B"),
        "2027-10-31T00:30:00Z",
    )
    assert outcomes(upload(rig, fetch(rig, "export/").content)) == ["unchanged"]


def test_a_preview_names_each_faulty_amount_of_a_row(rig):
    seen = preview(rig, file_of("BUY,0.05,50.001", (HOUR, TEN, "XX,BUY,0.05,50")))

    assert [fault[:2] for fault in faults(seen)] == [(2, "price"), (2, "quantity"), (3, "area"), (3, "quantity")]
