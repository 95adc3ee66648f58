"""The cash pages. With the pre-defined risk set a buy's value is its price times its MWh, and a sell order's is 0."""

import re
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from base.wire import Amount
from members.roles import Role
from reference import kinds
from risk.actions.limit_changes import LimitChanges, Terms
from tests.support.rig import HALF_HOUR, OPERATOR, QUARTER, A, B, C
from tests.webgui.support import agree, errors_of, first_cells, link, press, rows_of, text_of
from webgui.risk.cash import explanation

PAGE = "/cash/members/TM001/"


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def add_external(rig, amount, name="ECC-1"):
    def add(turn, actor):
        changes = LimitChanges.in_turn(turn, ["TM001"])
        limit = changes.create("TM001", "EUR", Terms(Amount(amount), date(2027, 1, 1), None), external_id=name)
        changes.commit(turn, actor=actor, confirm=True)
        return limit

    return rig.act(add).id


def breach(rig, user):
    rig.set_limit(user, 100)
    rig.buy(user, 1, 50)
    rig.set_limit(user, 40)


def owe(rig, user):
    """Leave the member at -10."""
    rig.sell(C, 1, 50)
    rig.buy(user, 1, 50)
    rig.set_limit(user, 40)


def test_the_overview_has_every_member_with_breaches_first(rig, operator):
    def queries():
        with CaptureQueriesContext(connection) as made:
            operator.get("/cash/")
        return len(made)

    owe(rig, B)
    queries()
    few = queries()
    rig.create(kinds.MEMBERS, code="NEW", name="With no limit")
    clearing = rig.browser("CLEARING")

    assert (clearing.get("/").url, rig.browser(A).get("/cash/?export=csv").url) == ("/cash/", PAGE)
    assert first_cells(clearing.get("/cash/"))[0] == "TM002 Birch Power"
    assert "40.00 EUR 0.00 EUR 50.00 EUR -10.00 EUR 125.0% BREACH" in text_of(clearing.get("/cash/"))
    assert [list(row.values()) for row in rows_of(operator.get("/cash/?state=breach&export=csv"))] == [
        ["TM002", "EUR", "40.00", "0.00", "50.00", "-10.00", "125.0", "breach"]
    ]
    assert [row["currency"] for row in rows_of(operator.get("/cash/?q=no+limit&export=csv"))] == ["EUR", "GBP"]
    for sort in ("current", "-percent_used", "initial"):
        assert first_cells(operator.get(f"/cash/?currency=EUR&q=TM&sort={sort}"))[0] == "TM002 Birch Power"
    for query in ("currency=XXX", "state=%00", "q=%00"):
        assert first_cells(operator.get(f"/cash/?{query}")) == []
    assert queries() == few


def test_the_lines_add_up_over_pages_and_below_a_cent(rig, monkeypatch):
    monkeypatch.setattr(explanation, "PAGE_LINES", 2)
    quarter = rig.contract("2027-01-13 12:00-12:15", QUARTER)
    rig.sell(B, 2, 45)
    rig.buy(A, 3, 50)
    rig.buy(A, 1, 10)
    rig.buy(A, "0.1", "0.01", contract=quarter)
    trader = rig.browser(A)

    first = trader.get(PAGE)
    second = trader.get(link(first, "Older orders"))

    assert (
        f"from internal limit {rig.limit_id(A)} 1,000,000.00 EUR \N{MINUS SIGN} Active orders 60.00 EUR "
        "\N{MINUS SIGN} Trades since the last reset 90.00 EUR = Current limit 999,850.00 EUR"
    ) in text_of(first)
    assert "Next reset 2027-01-13 00:00:00 CET" in text_of(first)
    assert "0.1 MW \N{MULTIPLICATION SIGN} 0.25 h 0.01" in text_of(first)
    assert {"0.00025", "10.00025", "60.00025", "999849.99975"} == set(re.findall('title="Exactly (.*?)"', first.text))
    assert "This page 10.00 Other pages 50.00 All orders 60.00" in text_of(first)
    assert "This page 50.00 Other pages 10.00 All orders 60.00" in text_of(second)
    assert (link(second, "Older orders"), link(second, "2")) == (None, "/orders/2/")
    assert sum(Decimal(row["value"]) for row in rows_of(trader.get(link(first, "CSV")))) == Decimal("150.00025")
    for_clearing = rig.browser("CLEARING").get(PAGE)
    assert (link(for_clearing, "4"), link(for_clearing, "1")) == (None, "/trades/1/")
    assert [word for word in ("TM002", "Birch") if word in first.text] == []


def test_a_members_pages_are_its_own_and_name_what_is_wrong(rig, operator):
    rig.change(kinds.PRODUCTS, HALF_HOUR, cash_limit_enabled=False)
    for tail in ("", "?export=csv", "what-if/", "timeline/"):
        assert rig.browser(B).get(PAGE + tail).status_code == 404

    assert f"No cash check {HALF_HOUR}" in text_of(operator.get(f"{PAGE}?currency=GBP"))
    assert "No product is traded in USD" in operator.get(f"{PAGE}?currency=USD").text
    assert operator.get(f"{PAGE}?export=pdf").status_code == 400
    assert operator.get("/cash/members/%00/").status_code == 404
    assert operator.get(f"{PAGE}?orders_below={'9' * 40}&trades_below=x").status_code == 200


def test_what_if_gives_the_value_and_the_largest_quantity(rig):
    def ask(**typed):
        return rig.browser(A).get(f"{PAGE}what-if/", rig.order(**typed))

    rig.set_limit(A, 120)

    assert "It would pass" in text_of(ask(quantity=2))
    assert "cash value 100.00 EUR = Current limit after it 20.00 EUR" in text_of(ask(quantity=2))
    assert re.search(r"would be refused.*150\.00.*Largest quantity 2\.4 MW.*125\.00", text_of(ask(quantity=3)))
    assert [list(errors_of(ask(**typed))) for typed in ({"price": "1.005"}, {"contract": 0})] == [
        ["price"],
        ["contract"],
    ]
    assert rig.states() == []


def test_the_status_bar_marks_the_chosen_share_and_a_breach(rig, operator):
    def bar():
        return text_of(trader.get("/cash/status/"))

    trader = rig.browser(A)
    rig.set_limit(A, 100)
    assert list(errors_of(press(trader, "/cash/warning/", {"percent": "101"}))) == ["percent"]
    press(trader, "/cash/warning/", {"percent": "50"})
    rig.buy(A, 1, "49.99")
    assert "50.01 EUR 1,000,000.00 GBP" in bar()
    rig.buy(A, 1, "0.01")
    assert "50.00 EUR Warning: 50% or more used" in bar()
    press(trader, "/cash/warning/", {"percent": ""})
    assert "Warning" not in bar()
    owe(rig, A)

    assert "-10.00 EUR BREACH" in text_of(trader.get("/products/"))
    assert "status-bar" not in operator.get("/products/").text


def test_a_breach_is_shown_to_each_user_until_dismissed_or_old(rig):
    def shown(user):
        return rig.browser(user).get("/cash/breaches/")

    def dismiss(user, page):
        return text_of(rig.browser(user).post("/cash/breaches/", {"seq": page.context["breaches"][0].seq}))

    colleague = rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001")
    breach(rig, A)
    seen = shown(OPERATOR)
    assert "Your current limit fell to -10.00 EUR" in text_of(shown(A))
    assert (dismiss(A, shown(A)), text_of(shown(A)), text_of(shown(B))) == ("", "", "")
    assert "a cash limit was breached" in text_of(shown(colleague))
    rig.browser(B).post("/cash/breaches/", {"seq": "9" * 30})
    for _ in range(5):
        breach(rig, B)

    assert re.search(r"5 breaches.*TM002.*And 2 more", dismiss(OPERATOR, seen))
    assert "5 breaches" in text_of(shown(B))
    assert rig.browser(B).post("/cash/breaches/", {"seq": "x"}).status_code == 400
    rig.pass_time(days=4, seconds=1)
    assert text_of(shown(OPERATOR)) == ""


def test_the_list_shows_what_applies_what_waits_and_the_clearing_houses_limits(rig, operator):
    external = add_external(rig, 700)
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 500, "activation": "DLYD"})

    listed = operator.get("/cash-limits/?member=TM001&currency=EUR")
    only = operator.get("/cash-limits/?kind=external")

    assert "500.00 EUR in force: 1,000,000.00 EUR" in text_of(listed)
    assert re.findall(r"<strong>([\d,.]+) <", listed.text) == ["1,000,000.00"]
    assert "2 of 20 internal" in text_of(listed)
    assert "External ECC-1 Overridden 1 of 30 external" in text_of(only)
    assert (first_cells(only), link(only, "Edit"), link(only, "Delete")) == ([str(external)], None, None)
    for verb in ("edit", "delete"):
        assert "only its file changes it" in operator.post(f"/cash-limits/{external}/{verb}/").text


def test_saving_says_when_a_limit_applies_as_the_timeline_does(rig, operator):
    def save(send, **typed):
        typed = {"member": "TM001", "currency": "EUR", "activation": "IMDT"} | typed
        return text_of(send(operator, "/cash-limits/new/", typed, follow=True))

    assert "to 900.00 EUR at once." in save(press, amount="900", valid_to="2027-01-14")
    assert re.search(r"is lower.*applies from 2027-01-15 00:00", save(agree, amount="950", valid_to="9999-12-31"))
    assert re.search(r"does not apply.*No reset will choose", save(agree, amount="960", activation="DLYD"))
    assert re.search(
        r"stays at 900.00 EUR.*It applies from 2027-02-01",
        save(press, amount="5", valid_from="2027-02-01", valid_to="2027-02-01"),
    )
    save(agree, amount="7", valid_from="9999-12-31")

    page = rig.browser(A).get(f"{PAGE}timeline/")

    assert first_cells(page) == ["Now", *(f"2027-{day} 00:00:00 CET" for day in ("01-15", "02-01", "02-02"))]
    assert re.findall(r'class="applied"[^>]*><title>([^<]*)', page.text) == ["900.00", "950.00", "5.00", "950.00"]
    assert [page.text.count(f'<path class="{style}"') for style in ("bars", "waits")] == [5, 1]


def test_a_tick_confirms_only_the_breach_that_was_asked_about_and_a_deferred_one_is_foretold(rig):
    operator, limit = rig.browser(OPERATOR), {"member": "TM001", "currency": "EUR", "amount": 10, "activation": "IMDT"}
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)
    asked = operator.post("/cash-limits/new/", limit).context["form"]
    ticked = limit | {"breach": "on", "asked_about": asked.digest}

    assert "TM002 at -40.00 EUR" in text_of(operator.post("/cash-limits/new/", ticked | {"member": "TM002"}))
    operator.post("/cash-limits/new/", ticked)
    assert rig.states() == ["HIBE", "ACTI"]

    deferred = limit | {"member": "TM002", "activation": "DLYD"}
    assert "next reset leaves TM002 below zero in EUR" in text_of(operator.post("/cash-limits/new/", deferred))
    agree(operator, "/cash-limits/new/", deferred)
    assert "leaves TM002 at -40.00 EUR" in text_of(operator.get("/calendar/reset/"))


def test_a_blocks_order_and_trade_are_named_by_their_whole_span(rig):
    block = {"type": "BLOCK", "contract": rig.contract("2027-01-13 10:00-11:00"), "last_contract": rig.hour}
    rig.sell(B, 1, 50, **block)
    rig.buy(A, 1, 50, **block)
    rig.buy(A, 1, 40, **block)

    page = rig.browser(A).get(PAGE)

    assert text_of(page).count("2027-01-13 10:00-11:00 to 2027-01-13 23:00-24:00") == 2
