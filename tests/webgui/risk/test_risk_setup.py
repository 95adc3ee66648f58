"""The pages of risk sets, their assignments, the settlement calendar and volume limits."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from tests.webgui.support import errors_of, first_cells, link, press, rows_of, text_of
from tests.webgui.test_forms import as_shown

BUY = "a_order_buy_positive"
SAMPLE = {"price": "20", "quantity": "10", "minutes": "15"}
BREACH = "This leaves TM001 at -400.00 EUR, a breach that hibernates 1 active order."


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


@pytest.fixture
def tight(rig):
    """An order of 500 against a limit of 600, which twice its value would breach by 400."""
    rig.set_limit(A, 600)
    rig.buy(A, 10, 50)


def submit(client, url, **typed):
    return client.post(url, as_shown(client, url) | typed)


def predefined(client):
    return link(client.get("/risk-sets/"), "Pre-defined")


def sample_values(page):
    return re.findall(r'<td class="num key">(.*?)</td>', page.text)


def test_a_risk_set_is_created_refused_and_deleted(rig, operator):
    refused = submit(operator, "/risk-sets/new/", name="pre-defined", alpha_order_buy="0.001", alpha_trade_buy="10000")
    assert errors_of(refused) == {
        "name": "Another risk set has this name.",
        "alpha_order_buy": '"Term \u03b1, any price, buy order" must have at most two decimals.',
        "alpha_trade_buy": '"Term \u03b1, any price, buy trade" must be between -9999.99 and 9999.99.',
    }
    assert refused.text.count('aria-invalid="true"') == 3
    assert "must have at most two decimals" in text_of(refused)

    url = submit(operator, "/risk-sets/new/", name="<b>Soft", **{BUY: "0.5"}).url
    assert (
        "<b>Soft Edit Delete Parameters Factor a, positive price Buy Sell Order 0.50 0.00 Trade 1.00 -1.00"
        in text_of(operator.get(url))
    )
    assert "<b>Soft No product Weaker than the trades" in text_of(operator.get("/risk-sets/"))
    assert rows_of(operator.get("/risk-sets/?export=csv&q=soft"))[0][BUY] == "0.50"

    submit(operator, f"/risk-assignments/{HOUR}/edit/", area_NL="<b>Soft")
    assert f"Used by Open the assignments {HOUR} in NL" in text_of(rig.browser(A).get(url))
    for page in (operator.get(f"{url}delete/"), operator.post(f"{url}delete/")):
        assert f"is assigned to {HOUR} in NL" in text_of(page)
        assert 'id="confirm"' not in page.text
    assert "cannot be deleted" in text_of(operator.get(f"{predefined(operator)}delete/"))

    submit(operator, f"/risk-assignments/{HOUR}/edit/", area_NL="")
    assert press(operator, f"{url}delete/").url == "/risk-sets/"
    assert first_cells(operator.get("/risk-sets/")) == ["Pre-defined"]


def test_the_sample_values_what_is_typed(rig, operator):
    typed = as_shown(operator, "/risk-sets/new/") | SAMPLE

    page = operator.get("/risk-sets/sample/", typed)
    # DFS170 3.3.3 for 2.5 MWh at 20 and at -20: a buy's order and trade, then a sell's.
    assert sample_values(page) == ["50.00", "50.00", "0.00", "-50.00", "0.00", "-50.00", "50.00", "50.00"]
    assert "Weaker" not in page.text

    page = operator.get("/risk-sets/sample/", typed | {"alpha_trade_buy": "2"})
    assert sample_values(page)[:2] == ["50.00", "55.00"]
    assert "Weaker than the trade's parameter: Term \u03b1, any price, buy order Such" in text_of(page)

    for name, text in ((BUY, "-"), (BUY, "1.001"), ("price", "0"), ("quantity", "1e-9"), ("minutes", "20")):
        page = operator.get("/risk-sets/sample/", typed | {name: text})
        assert (list(errors_of(page)), sample_values(page)) == ([name], [])
        assert f'"{page.context["form"][name].label}"' in text_of(page)


@pytest.mark.usefixtures("tight")
def test_a_risk_set_asks_before_a_breach_and_is_not_overwritten(rig, operator):
    url = f"{predefined(operator)}edit/"
    typed = as_shown(operator, url) | {BUY: "2"}

    assert BREACH in text_of(operator.post(url, typed))
    assert (rig.states(), rig.cash(A)["current"]) == (["ACTI"], "100.00")
    assert operator.post(url, typed | {"breach": "on"}).url == predefined(operator)
    assert rig.states() == ["HIBE"]

    assert "changed after you opened the form" in text_of(operator.post(url, typed | {BUY: "3"}))
    assert rig.results(A, "risk-sets/")[0]["parameters"][BUY] == "2.00"


@pytest.mark.usefixtures("tight")
def test_an_assignment_asks_before_a_breach_and_is_not_overwritten(rig, operator):
    rig.operate("POST", "risk-sets/", {"name": "Double", "parameters": {BUY: "2"}})
    url = f"/risk-assignments/{HOUR}/edit/"
    shown = as_shown(operator, url)

    assert list(errors_of(operator.post(url, shown | {"area_NL": "Gone"}))) == ["area_NL"]
    assert BREACH in text_of(operator.post(url, shown | {"area_NL": "Double"}))
    assert rig.states() == ["ACTI"]
    assert operator.post(url, shown | {"area_NL": "Double", "breach": "on"}).url == "/risk-assignments/"
    assert rig.states() == ["HIBE"]

    assert "changed after you opened the form" in text_of(operator.post(url, shown))
    panel = f"/risk-assignments/?product={HOUR}"
    assert panel in operator.get(f"/products/{HOUR}/").text
    assert f"{HOUR} EUR On Pre-defined NL: Double" in text_of(operator.get(panel))
    assert panel not in rig.browser("VENDOR01").get(f"/products/{HOUR}/").text


def test_switching_a_cash_check_asks_before_a_breach_and_an_import_warns(rig, operator):
    url = f"/products/{HOUR}/edit/"
    rig.operate("PATCH", f"products/{HOUR}/", {"cash_limit_enabled": False})
    rig.set_limit(A, 600)
    rig.buy(A, 20, 50)
    assert "cash check is off" in text_of(operator.get(f"/risk-assignments/{HOUR}/edit/"))

    file = SimpleUploadedFile("products.csv", f"name,cash_limit_enabled\n{HOUR},true\n".encode())
    assert "hibernate up to 1 active order" in text_of(operator.post("/products/-/import/", {"file": file}))
    assert BREACH in text_of(submit(operator, url, cash_limit_enabled="on"))
    assert (rig.states(), rig.get(A, f"products/{HOUR}/")["cash_limit_enabled"]) == (["ACTI"], False)

    assert submit(operator, url, cash_limit_enabled="on", breach="on").url == f"/products/{HOUR}/"
    assert rig.states() == ["HIBE"]


def test_the_calendar_and_its_holidays_give_the_next_resets(rig, operator):
    url = "/calendar/edit/"
    typed = as_shown(operator, url) | {"reset_time": "06:30", "weekdays": ["MON", "THU"], "max_internal_limits": 35}
    for name, value in (("weekdays", []), ("reset_time", "06:30:15"), ("max_internal_limits", 51)):
        assert list(errors_of(operator.post(url, typed | {name: value}))) == [name]
    assert operator.post(url, typed).url == "/calendar/"
    assert "changed after you opened the form" in text_of(operator.post(url, typed | {"reset_time": "07:00"}))

    holiday = {"date": "2027-01-14", "name": "Founding Day"}
    assert operator.post("/calendar/holidays/new/", holiday).url == "/calendar/"
    for date in ("2027-01-14", "2027-01-11"):
        assert list(errors_of(operator.post("/calendar/holidays/new/", holiday | {"date": date}))) == ["date"]
    text = text_of(rig.browser(A).get("/calendar/"))
    assert "06:30 Europe/Berlin Weekdays Monday, Thursday" in text
    assert re.search(r"Next resets Mon 2027-01-18 06:30\S* CET Thu 2027-01-21", text)
    assert "At most 35, entered by operators External At most 15" in text

    delete = link(operator.get("/calendar/holidays/"), "Delete")
    assert "like any other Thursday" in text_of(operator.get(delete))
    assert "Next resets Thu 2027-01-14 06:30" in text_of(press(operator, delete, follow=True))


def test_a_reset_on_demand_says_what_it_does_and_who_ran_it(rig, operator):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": "700", "activation": "DLYD"})

    assert "puts 1 deferred change in force, archives 0 expired limits" in text_of(operator.get("/calendar/reset/"))
    assert rig.cash(A)["consumption"] == "50.00"

    assert f"CET {OPERATOR}" in text_of(press(operator, "/calendar/reset/", follow=True))
    assert rig.cash(A)["current"] == "700.00"
    assert "CET An operator" in text_of(rig.browser(A).get("/calendar/"))


def test_volume_limits_are_edited_and_a_trader_sees_only_those_that_hold_for_it(rig, operator):
    new = "/volume-limits/new/"
    assert "is required, unless" in errors_of(operator.post(new, {"product": HOUR}))["max_quantity"]
    assert list(errors_of(operator.post(new, {"product": HOUR, "max_amount": "-1"}))) == ["max_amount"]
    operator.post(new, {"product": HOUR, "max_quantity": "5"})
    operator.post(new, {"product": QUARTER, "member": "TM002", "max_amount": "2500", "max_position": "0"})
    assert list(errors_of(operator.post(new, {"product": HOUR, "max_quantity": "6"}))) == ["member"]

    theirs = operator.get("/volume-limits/?member=TM002")
    assert f"{HOUR} Each member 5.0 MW No limit No limit" in text_of(theirs)
    assert f"{QUARTER} TM002 No limit 2,500.00 EUR 0.0 MWh" in text_of(theirs)
    assert first_cells(operator.get("/volume-limits/?member=TM001")) == [HOUR]
    assert "/volume-limits/?member=TM002" in operator.get("/members/TM002/").text
    assert f"/volume-limits/?product={HOUR}" in operator.get(f"/products/{HOUR}/").text
    for query in ("", "?member=TM002"):
        assert first_cells(rig.browser(A).get(f"/volume-limits/{query}")) == [HOUR]
    assert [row["member"] for row in rows_of(rig.browser(A).get("/volume-limits/?export=csv"))] == [""]

    url = link(operator.get(f"/volume-limits/?product={HOUR}"), "Edit")
    typed = as_shown(operator, url) | {"max_quantity": "", "max_position": "40"}
    assert f"{HOUR} Each member No limit No limit 40.0 MWh" in text_of(operator.post(url, typed, follow=True))
    assert "changed after you opened the form" in text_of(operator.post(url, typed | {"max_position": "1"}))
    assert [row["max_position"] for row in rig.results(A, "volume-limits/")] == ["40.0"]

    assert "touches no order" in text_of(operator.get(url.replace("edit", "delete")))
    assert first_cells(press(operator, url.replace("edit", "delete"), follow=True)) == [QUARTER]


def test_the_audit_trail_names_and_links_each_change(rig, operator):
    rig.operate("POST", "risk-sets/", {"name": "A & B"})
    rig.operate("PUT", f"risk-assignments/{HOUR}/", {"risk_set": "A & B"})
    rig.operate("PATCH", "risk-settings/", {"max_internal_limits": 10})
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-12-25", "name": "Christmas"})
    limit = rig.operate("POST", "volume-limits/", {"product": HOUR, "member": "TM001", "max_quantity": "5"})
    rig.operate("DELETE", f"volume-limits/{limit['id']}/")

    page = operator.get("/audit/")

    assert first_cells(operator.get(link(page, "Risk set A &amp; B"))) == ["A & B"]
    assert first_cells(operator.get(link(page, f"Risk sets of {HOUR}"))) == [HOUR]
    assert first_cells(operator.get(link(page, "Holiday 2027-12-25"))) == ["2027-12-25"]
    assert link(page, "Settlement calendar") == "/calendar/"
    assert link(page, f"Volume limit of TM001 in {HOUR}") == f"/volume-limits/?product={HOUR}&member=TM001"


def test_the_sample_follows_the_typing_in_chromium(visit):
    page = visit(OPERATOR)
    page.goto("/risk-sets/new/")
    buy_order = page.locator("#sample-values td.key").first
    expect(buy_order).to_have_text("500.00")

    page.get_by_label("Factor a, positive price, buy order").fill("0.5")
    expect(buy_order).to_have_text("250.00")
    expect(page.locator("#sample-values")).to_contain_text("Weaker than the trade's parameter")

    page.get_by_label("Length, minutes").fill("15")
    expect(buy_order).to_have_text("62.50")

    page.get_by_label("Name").fill("Half")
    page.click("#save")
    expect(page.locator("h1")).to_have_text("Half")
    expect(buy_order).to_have_text("250.00")
