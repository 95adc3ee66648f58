"""The pages of orders, trades, recalls, market data and order files."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from tests.support.rig import DAY_AHEAD, HOUR, OPERATOR, A, B, C
from tests.trading.files.support import NOON, TEN, file_of
from tests.webgui.support import first_cells, link, rows_of, text_of


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def trade(rig, quantity=2, price=50, buyer=A, seller=B):
    rig.sell(seller, quantity, price)
    return rig.buy(buyer, quantity, price)["trades"][0]["id"]


def press(client, url, page=None, **more):
    """Send a form back with its hidden fields."""
    hidden = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', (page or client.get(url)).text)
    return client.post(url, dict(hidden) | more, follow=True)


def states(rig):
    return [trade["state"] for trade in rig.results(OPERATOR, "trades/")]


def test_the_queue_has_what_waits_oldest_first_and_is_decided_once(rig, operator):
    assert "A request waits here" in text_of(operator.get("/recalls/"))
    first, second, third = (trade(rig) for _ in range(3))
    for user, trade_id in ((A, second), (B, first), (A, third)):
        rig.send(user, "recall", id=trade_id, reason="<b>fat finger")
        rig.pass_time(seconds=1)
    queue = operator.get("/recalls/")
    assert (first_cells(queue), "<b>" in queue.text) == (["2", "1", "3"], False)
    assert all("3 recalls waiting" in operator.get(path).text for path in ("/recalls/count/", "/dashboard/"))
    assert link(rig.browser(rig.add_user("VIEWER", "operator_read_only")).get("/recalls/"), "Grant") is None

    url = link(queue, "Grant")
    asked = operator.get(url)
    assert "TM001 rises by 100.00 EUR. The current cash limit of TM002 falls by 100.00 EUR" in text_of(asked)
    assert first_cells(press(operator, url, asked)) == ["1", "3"]
    late = press(operator, "/trades/2/reject/", asked)
    assert ('alert-danger" role="alert">Trade 2' in late.text, 'id="confirm"' in late.text) == (True, False)
    press(operator, "/trades/1/reject/")
    press(operator, "/trades/3/cancel/")

    assert (states(rig), operator.get("/recalls/count/").text.strip()) == (["RREJ", "RGRA", "CNCL"], "")
    for query, found in {
        "": "",
        "state=any": "213",
        "state=RREJ": "1",
        "state=any&member=TM001&first_day=2027-01-12": "23",
    }.items():
        assert "".join(first_cells(operator.get(f"/recalls/?{query}"))) == found, query
    assert [row["reason"] for row in rows_of(operator.get("/recalls/?state=RGRA&export=csv"))] == ["<b>fat finger"]
    assert first_cells(operator.get("/trades/?state=RGRA")) == ["2"]


def test_a_trades_history_tells_who_asked_only_to_that_member_and_operators(rig, operator):
    trade(rig)
    rig.send(OPERATOR, "recall", id=1, reason="secret", on_behalf_of=B)
    for verb in ("reject_recall", "cancel_trade"):
        rig.pass_time(minutes=1)
        rig.send(OPERATOR, verb, id=1)

    def history(user):
        return text_of(rig.browser(user).get("/trades/1/")).partition("When State By ")[2]

    assert history(OPERATOR) == (
        "2027-01-12 16:00:00 CET Stands 2027-01-12 16:00:00 CET Recall requested TRADER02 of TM002, on its behalf by "
        "OPERATOR: secret 2027-01-12 16:01:00 CET Recall rejected OPERATOR 2027-01-12 16:02:00 CET Cancelled OPERATOR"
    )
    assert ("secret" in history(B), "Recall requested" in history(A)) == (True, True)
    assert [word for word in ("TM002", B, "secret") if word in rig.browser(A).get("/trades/1/").text] == []
    assert (rig.browser(C).get("/trades/1/").status_code, link(operator.get("/trades/1/"), "Cancel the trade")) == (
        404,
        None,
    )


def test_a_cancellation_that_would_breach_a_limit_is_asked_about(rig, operator):
    trade(rig, 10, 50)
    rig.set_limit(B, 100)
    order = rig.buy(B, 10, 40)  # With what its sale has earned.

    asked = press(operator, "/trades/1/cancel/")
    assert "TM002 at -300.00 EUR, a breach that hibernates 1 active order" in text_of(asked)
    assert states(rig) == ["ACTI"]
    assert "Trade 1 is cancelled" in text_of(press(operator, "/trades/1/cancel/", asked, breach="on"))
    assert (states(rig), rig.stored(order)["state"]) == (["CNCL"], "HIBE")


def test_so_is_one_that_would_pass_a_commodity_limit(rig, operator):
    rig.operate("POST", "volume-limits/", {"product": HOUR, "member": "TM001", "max_position": "10"})
    trade(rig, 10)
    rig.sell(A, 15, 90)

    asked = press(operator, "/trades/1/cancel/")
    assert ("TM001 past the commodity limit. Nothing is saved" in text_of(asked), states(rig)) == (True, ["ACTI"])
    press(operator, "/trades/1/cancel/", asked, breach="on")
    assert states(rig) == ["CNCL"]


def test_a_registered_trade_is_made_once_and_known_to_its_parties_only(rig, operator):
    url, parties = "/trades/register/", {"buy_user": A, "buy_area": "DE-AMP", "sell_user": B, "sell_area": "DE-TTG"}
    form, terms = (
        operator.get(url),
        {"type": "PNC", "contract": rig.contract(TEN), "last_contract": rig.contract(NOON), "quantity": "2"},
    )

    assert "tick" in press(operator, url, form, **terms, **parties, price="40.0001").context["form"].errors["price"][0]
    assert "The trade is registered" in text_of(press(operator, url, form, **terms, **parties, price="40"))
    assert "once, and not again" in text_of(press(operator, url, form, **terms, **parties, price="40"))

    (row,) = rows_of(rig.browser(A).get("/trades/?type=PNC&export=csv"))
    assert [row[name] for name in ("sell_member", "sell_order", "last_contract", "minutes")] == [
        "TM002",
        "",
        NOON,
        "180",
    ]
    page = text_of(rig.browser(A).get("/trades/1/"))
    assert ("Amount 240.00 EUR" in page, "On its behalf, by OPERATOR" in page, B in page) == (True, True, False)
    assert [first_cells(rig.browser(C).get(path)) for path in ("/trades/", "/public-trades/", "/statistics/")] == [
        []
    ] * 3


def test_orders_show_and_export_what_their_type_has(rig, operator):
    rig.buy(A, 10, 40, type="ICEBERG", peak=2, peak_price_delta="-0.5", valid_until="2027-01-12T20:00:00Z")
    rig.send(OPERATOR, "enter", **rig.order("BUY", 1, 61, type="STOP", stop_price=0, on_behalf_of=A))
    rig.sell(A, 1, 50, type="BLOCK", contract=rig.contract(TEN), last_contract=rig.contract(NOON))
    offer = rig.sell(A, 1, 50, type="OTC", counterparty="TM002-BG")
    rig.send(OPERATOR, "reject_offer", id=offer["id"], on_behalf_of=B)

    listed = text_of(operator.get("/orders/"))
    for said in (
        "Iceberg peak 2.0, delta -0.50, until 21:00:00",
        "Stop at 0.00",
        "by OPERATOR",
        f"{TEN} to 12:00-13:00",
        "Rejected",
        "OTC to TM002-BG",
    ):
        assert said in listed
    assert [first_cells(operator.get(f"/orders/?{query}")) for query in ("type=BLOCK", "actor=operator")] == [
        ["3"],
        ["2"],
    ]
    assert link(operator.get("/orders/?member=TM001&type=BLOCK"), "Delete these orders") is None  # It would take more.
    columns = ("type", "peak", "stop_price", "last_contract", "counterparty", "actor", "valid_until")
    assert [
        [row[name] for name in columns if row[name]] for row in rows_of(operator.get("/orders/?sort=id&export=csv"))
    ] == [
        ["ICEBERG", "2.0", "2027-01-12T21:00:00+01:00"],
        ["STOP", "0.00", OPERATOR],
        ["BLOCK", NOON],
        ["OTC", "TM002-BG"],
    ]
    pages = [text_of(operator.get(f"/orders/{n}/")) for n in (1, 2, 3, 4)]
    assert ["Peak MW 2.0" in page for page in pages] == [True, False, False, False]
    assert ("Stop price 0.00" in pages[1], "Offered to TM002-BG" in pages[3]) == (True, True)


def test_gas_prices_and_their_average_have_the_ticks_three_decimals(rig, operator):
    book = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"}
    for price in ("30.1", "30.104"):
        rig.sell(B, 1, price, **book)
        rig.buy(A, 1, price, **book)

    assert "30.104 30.100 30.102" in text_of(operator.get("/statistics/"))  # High, low and average.
    for path in ("/orders/", "/orders/1/", "/trades/", "/trades/1/", "/public-trades/"):
        assert "30.100 EUR" in text_of(operator.get(path)), path


def test_market_data_is_for_every_role_and_names_nobody(rig):
    vendor = rig.browser("VENDOR01")
    for quantity, price in ((1, 10), (2, 20), (5, 99)):
        trade(rig, quantity, price)
    rig.send(OPERATOR, "cancel_trade", id=3)

    (row,) = rows_of(vendor.get(f"/statistics/?product={HOUR}&state=open&contract={rig.hour}&export=csv"))
    assert [row[name] for name in ("last", "high", "low", "weighted_average", "volume", "trades")] == [
        "20.00",
        "20.00",
        "10.00",
        "16.666667",
        "3.0",
        "2",
    ]
    figures = vendor.get("/statistics/?sort=-volume")
    trades = vendor.get(link(figures, "2"))
    assert ("16.67" in text_of(figures), first_cells(trades), "Cancelled" in text_of(trades)) == (
        True,
        ["3", "2", "1"],
        True,
    )
    assert re.findall(r"TM00|TRADER", figures.text + trades.text + vendor.get("/public-trades/?export=csv").text) == []


def test_the_upload_page_submits_only_what_it_previewed(rig):
    client, content = rig.browser(A), file_of("BUY,1,10,<i>", "BUY,1,10.0001,", more="text")

    def send(shown=None, execution="NONE", content=content):
        sent = {"file": SimpleUploadedFile("<b>.csv", content), "execution": execution}
        if not shown:
            return client.post("/order-files/", sent)
        return client.post(
            "/order-files/",
            sent | {"digest": shown.context["digest"]},
            headers={"Idempotency-Key": shown.context["key"]},
        )

    assert 'id="confirm"' not in send(execution="VALID").text
    assert "is no side" in text_of(send(content=file_of("HOLD,1,1")))
    shown = send()
    assert (
        "1 to enter" in text_of(shown),
        "EUR 10.00 1,000,000.00 999,990.00" in text_of(shown),
        "<i>" in shown.text,
    ) == (True, True, False)
    assert ("nothing was submitted" in text_of(send(shown, content=file_of("BUY,9,9"))), rig.states()) == (True, [])

    (url,) = {send(shown)["HX-Redirect"] for _ in range(2)}
    result = client.get(url)
    assert (rig.states(), "1 entered" in text_of(result), "<b>" in result.text) == (["ACTI"], True, False)
    assert [row["outcome"] for row in rows_of(client.get(link(result, "Results as CSV")))] == ["entered", "refused"]
    assert (link(client.get("/order-files/"), "1"), rig.browser(B).get(url).status_code) == (url, 404)


def test_a_file_is_previewed_submitted_and_exported_in_chromium(rig, visit):
    page = visit(A, "/order-files/")
    content = file_of("BUY,1,10", "SELL,1,20.0001")
    page.set_input_files("#file", {"name": "mine.csv", "mimeType": "text/csv", "buffer": content})
    expect(page.locator("#preview")).to_contain_text("1 row would be refused")
    page.check("[value=NONE]")
    page.click("#confirm")
    expect(page.locator(".facts")).to_contain_text("1 entered, 0 changed, 0 deleted, 0 unchanged, 1 refused")

    page.click(".crumbs >> text=Order files")
    with page.expect_download() as download:
        page.click("text=Export my open orders")
    page.set_input_files("#file", download.value.path())
    expect(page.locator("#preview")).to_contain_text("0 to enter, 0 to change, 0 to delete, 1 unchanged")


def test_a_trade_is_made_recalled_and_granted_in_three_logins(rig, visit):
    seller, buyer = (visit(user, f"/trading/?area=NL&contract={rig.hour}") for user in (B, A))
    operator = visit(OPERATOR, "/recalls/")
    for page, side in ((seller, "#sell"), (buyer, "#buy")):
        expect(page.locator("tr.selected")).to_be_visible()
        page.fill("#ticket [name=quantity]", "10")
        page.fill("#ticket [name=price]", "50")
        page.click(side)
        expect(page.locator("#ticket-done")).to_contain_text("Order")
        page.click("#tab-trades")
    expect(buyer.locator("#status-bar")).to_contain_text("999,500.00")
    expect(seller.locator("#status-bar")).to_contain_text("1,000,500.00")

    buyer.click("#recall-1")
    buyer.fill("#recall-reason", "Meant 1 MW")
    buyer.click("#recall-send")
    expect(seller.locator("#trade-1")).to_contain_text("Recall requested")
    expect(operator.locator("#recall-count")).to_have_text("1 recall waiting")
    expect(operator.locator("#list")).to_contain_text("Meant 1 MW")

    grant = operator.locator("#list >> text=Grant")
    expect(grant).to_be_in_viewport()
    grant.click()
    operator.click("#confirm")
    expect(operator.locator("main")).to_contain_text("Trade 1 is recalled.")
    expect(operator.locator("#list")).to_contain_text("Nothing here yet")
    for page in (buyer, seller):
        expect(page.locator("#trade-1")).to_contain_text("Recalled")
        expect(page.locator("#status-bar")).to_contain_text("1,000,000.00 EUR")
    assert (states(rig), rig.book()) == (["RGRA"], [[], []])
    assert [word for word in ("TM001", A, "Meant") if word in seller.content()] == []
