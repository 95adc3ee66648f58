import csv
from decimal import Decimal

from reference import kinds
from risk.cash_value import PREDEFINED
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B


def what_if(rig, user=A, **fields):
    query = "&".join(f"{name}={value}" for name, value in (rig.order() | fields).items())
    return rig.request(user, "GET", f"cash/what-if/?{query}")


def test_each_line_has_the_formula_with_its_numbers_and_the_pages_add_up(rig):
    rig.sell(B, 1, 7)
    rig.buy(A, 1, 7)
    rig.operate("POST", "cash-limits/reset/")
    rig.set_parameters(PREDEFINED._replace(a_order_sell_negative=-120, alpha_order_sell=1))
    rig.sell(A, "0.1", "-0.01", contract=rig.contract("2027-01-13 12:00-12:15", QUARTER))
    rig.sell(A, 2, 40)
    rig.sell(B, 1, 45)
    rig.buy(A, 10, 50)
    rig.buy(A, 5, 20, state="HIBE")
    rig.buy(A, 1, 50, contract=rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), area="GB")

    lines, path = [], "cash/explanation/?currency=EUR&member=TM001&page_size=1"
    while path:
        page = rig.get("CLEARING", path)
        lines, path = lines + page["results"], page["next"]

    assert [(line["kind"], line["id"], line["side"], line["value"]) for line in lines] == [
        ("order", 6, "BUY", "350.00"),
        ("order", 3, "SELL", "0.00055"),
        ("trade", 3, "BUY", "45.00"),
        ("trade", 2, "BUY", "80.00"),
        ("trade", 2, "SELL", "-80.00"),
    ]
    assert lines[1]["formula"].replace("\N{MULTIPLICATION SIGN}", "*") == "((-1.20) * (-0.01) + 0.01) * 0.1 MW * 0.25 h"
    assert [page[name] for name in ("orders", "trades", "consumption")] == ["350.00055", "45.00", "395.00055"]
    assert "TM002" not in str(lines)
    file = rig.browser(None).get("/api/v1/files/cash-explanation/?currency=EUR", headers=rig.headers(A))
    rows = list(csv.DictReader(file.content.decode("utf-8-sig").splitlines()))
    assert (len(rows), sum(Decimal(row["value"]) for row in rows)) == (5, Decimal("395.00055"))


def test_an_explanation_is_of_ones_own_member_and_a_known_currency(rig):
    for user, query, expected in [
        (A, "currency=EUR&member=TM002", (404, "member")),
        (OPERATOR, "currency=EUR", (400, "member")),
        (A, "currency=USD", (422, "currency")),
        (A, "currency=EUR&cursor=order-x", (400, "cursor")),
    ]:
        answer = rig.request(user, "GET", f"cash/explanation/?{query}")
        assert (answer.status, answer.error["field"]) == expected


def test_a_what_if_gives_the_value_and_the_largest_quantity_and_enters_nothing(rig):
    rig.set_limit(A, 1_000)
    rig.buy(A, 2, 50)
    seq = rig.seq

    answer = what_if(rig, quantity=30, price=70)

    assert [answer[name] for name in ("cash_value", "current_after", "passes", "max_quantity")] == [
        "2100.00",
        "-1200.00",
        False,
        "12.8",
    ]
    assert rig.seq == seq
    assert answer["errors"] == rig.buy(A, 30, 70)["errors"]
    assert (answer["errors"][0]["needed"], answer["errors"][0]["free"]) == ("2100.00", "900.00")
    assert (rig.buy(A, "12.9", 70).error, rig.buy(A, "12.8", 70).status) == (answer["limited_by"], 201)


def test_the_largest_quantity_heeds_every_limit(rig):
    def largest(**fields):
        answer = what_if(rig, OPERATOR, member="TM001", **fields)
        return answer["max_quantity"], answer["limited_by"] and answer["limited_by"]["code"]

    assert largest() == ("999.0", None)
    rig.buy(A, 5, 1)
    rig.operate(
        "POST", "volume-limits/", {"product": HOUR, "max_quantity": 40, "max_amount": 1_000, "max_position": 42}
    )
    assert [largest(price=1), largest(price=1, side="SELL"), largest(price=-100)] == [
        ("37.0", 12106),
        ("40.0", 12208),
        ("10.0", 12211),
    ]
    rig.set_limit(A, 0)
    assert largest() == ("0.0", 12105)
    rig.change(kinds.PRODUCTS, HOUR, cash_limit_enabled=False)
    assert (largest(), what_if(rig)["risk_set"]) == (("20.0", 12211), None)


def test_a_what_if_refuses_what_could_be_no_order(rig):
    for fields, expected in [
        ({"price": "1.001"}, (422, 1125)),
        ({"price": "NaN"}, (400, 102)),
        ({"quantity": 0}, (422, 1000)),
        ({"area": "GB"}, (422, 12555)),
        ({"contract": 10**6}, (404, 2022)),
        ({"member": "TM002"}, (404, 10031)),
    ]:
        assert what_if(rig, **fields).refusal == expected
