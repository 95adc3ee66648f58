"""Clearing houses and clearing accounts: as reference data, on orders and trades, and their deactivation."""

from hashlib import blake2b

import pytest

from journal import audiences
from journal.models import Event
from markets.listing import Listing
from reference.kinds import CLEARING_ACCOUNTS, CLEARING_HOUSES, GROUPS, PRODUCTS, clearing
from tests.clearinghouse.accounts import add_account, add_house, require_accounts
from tests.reports.support import fetch as fetch_report
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B, C
from tests.trading.files.support import faults, fetch, file_of, outcomes, upload
from tests.trading.support import offer, stop, told_since
from tests.webgui.support import errors_of, first_cells, press, rows_of, text_of
from trading.engine import withdrawals
from trading.models import Order, PendingWithdrawal, Trade
from webgui.trading.screen.clearing import describe

CLEARING = "CLEARING"
FOR_CLIENT = {"clearing_account": "A-CLIENT", "clearing_account_type": "A"}


@pytest.fixture
def accounts(rig):
    require_accounts(rig)


def booked(shown, prefix=""):
    return shown.get(f"{prefix}clearing_account"), shown.get(f"{prefix}clearing_account_type")


def sides(trade):
    return booked(trade, "buy_"), booked(trade, "sell_")


def registration(rig, buyer=(), seller=(), **more):
    orders = [{"side": "SELL", "user": B, "area": "NL", **dict(seller)}, {"side": "BUY", "user": A, "area": "NL"}]
    orders[1].update(buyer)
    return rig.send(
        OPERATOR, "register_trade", type="OPT", contract=rig.hour, price=50, quantity=1, orders=orders, **more
    )


@pytest.mark.usefixtures("accounts")
def test_a_faulty_house_or_account_is_refused_with_its_field_and_changes_nothing(rig, monkeypatch):
    add_house(rig, "OFF")
    add_account(rig, "STUCK", clearing_house="OFF", state="inactive")
    rig.switch(CLEARING_HOUSES, "OFF", "deactivate")
    rig.create(GROUPS, code="SPARE", name="Spare", member="TM001")
    rig.change(CLEARING_ACCOUNTS, "STUCK", balancing_groups=["SPARE"])
    rig.buy(A, 1, 50, state="HIBE")
    house, account = {"code": "NEW", "name": "New"}, {"code": "NEW", "name": "New", "clearing_house": "CCP"}
    default = {"is_default": True, "balancing_groups": ["TM001-BG"], "areas": ["NL", "DE-AMP"]}
    cases = [
        ("POST", "clearing-houses/", house | {"code": ""}, 12625, "code"),
        ("POST", "clearing-houses/", house | {"code": "SIXSIX"}, 12624, "code"),
        ("POST", "clearing-houses/", house | {"name": " "}, 12627, "name"),
        ("POST", "clearing-houses/", house | {"name": "x" * 33}, 12626, "name"),
        ("POST", "clearing-houses/", house | {"code": "ccp"}, 12542, "code"),
        ("DELETE", "clearing-houses/CCP/", None, 91401, None),
        ("DELETE", "balancing-groups/SPARE/", None, 91401, None),
        ("POST", "clearing-accounts/", account | {"name": ""}, 12629, "name"),
        ("POST", "clearing-accounts/", account | {"name": "x" * 65}, 12630, "name"),
        ("POST", "clearing-accounts/", account | {"name": "Account A-OWN"}, 12543, "name"),
        ("POST", "clearing-accounts/", account | {"clearing_house": "NONE"}, 12628, "clearing_house"),
        ("POST", "clearing-accounts/", account | {"clearing_house": "OFF"}, 12597, "clearing_house"),
        ("POST", "clearing-accounts/", account | default, 91402, "is_default"),
        ("POST", "clearing-accounts/STUCK/activate/", None, 12597, None),
        ("PATCH", "clearing-accounts/NONE/", {"name": "None"}, 12670, None),
        ("PATCH", "clearing-accounts/A-OWN/", {"clearing_house": "OFF"}, 90051, "clearing_house"),
        ("PATCH", "clearing-accounts/A-OWN/", {"areas": []}, 12600, "areas"),
        ("PATCH", "clearing-accounts/A-OWN/", {"balancing_groups": ["TM003-BG"]}, 12600, "balancing_groups"),
        ("DELETE", "clearing-accounts/A-OWN/", None, 12600, None),
    ]
    before = rig.seq

    assert [rig.refused(*case[:3]) for case in cases] == [case[3:] for case in cases]
    assert rig.seq == before
    rig.operate("POST", "clearing-houses/", {"code": "FIVE5", "name": "x" * 32})
    rig.operate("POST", "clearing-accounts/", account | default | {"name": "x" * 64, "areas": ["DE-AMP"]})
    monkeypatch.setattr(clearing, "MAX_ACCOUNTS", 5)
    assert rig.refused("POST", "clearing-accounts/", account | {"code": "SIXTH"}) == (90024, None)
    rig.operate("DELETE", "clearing-accounts/NEW/")
    rig.operate("POST", "clearing-accounts/", account | default | {"code": "SIXTH", "areas": ["DE-AMP"]})
    rig.switch(PRODUCTS, HOUR, "deactivate")
    assert rig.refused("PATCH", f"products/{HOUR}/", {"needs_clearing_account": False}) == (
        90055,
        "needs_clearing_account",
    )


@pytest.mark.usefixtures("accounts")
def test_an_order_names_an_account_of_its_group_and_area_or_gets_the_default(rig):
    add_house(rig, "OFF")
    add_account(rig, "IDLE", "TM001", state="inactive")
    add_account(rig, "ELSEWHERE", "TM001", clearing_house="OFF")
    add_account(rig, "GERMAN", "TM001", areas=["DE-AMP"])
    rig.switch(CLEARING_HOUSES, "OFF", "deactivate")
    quarter = {"contract": rig.contract("2027-01-13 10:00-10:15", QUARTER)}
    cases = [
        (A, {"clearing_account_type": "P1"}, 1152, "clearing_account_type"),
        (A, {"clearing_account": "NONE"}, 12545, "clearing_account"),
        (A, {"clearing_account": "B-OWN"}, 12545, "clearing_account"),
        (A, {"clearing_account": "GERMAN"}, 12544, "clearing_account"),
        (A, {"clearing_account": "IDLE"}, 12546, "clearing_account"),
        (A, {"clearing_account": "ELSEWHERE"}, 12541, "clearing_account"),
        (A, {"area": "DE-AMP"}, 91400, "clearing_account"),
        (C, {}, 12616, "clearing_account"),
        (A, quarter | {"clearing_account": "A-OWN"}, 2019, "clearing_account"),
        (A, quarter | {"clearing_account_type": "P"}, 2019, "clearing_account_type"),
    ]

    errors = [rig.buy(user, 1, 50, **sent).error for user, sent, *_ in cases]
    basket = rig.send(
        A, "basket", execution="VALID", items=[rig.order(), rig.order(**FOR_CLIENT), rig.order(**quarter)]
    )

    assert [(error["code"], error["field"]) for error in errors] == [case[2:] for case in cases]
    assert list(map(booked, basket["results"])) == [("A-OWN", "P"), ("A-CLIENT", "A"), (None, None)]
    assert "clearing_account" not in basket["results"][2]
    rig.restart()
    assert booked(rig.send(A, "modify", id=2, price="51").body) == booked(rig.stored({"id": 2})) == ("A-CLIENT", "A")
    own = rig.results(A, "clearing-assignments/")
    assert [(row["clearing_account"], row["is_default"], row["is_active"]) for row in own] == [
        ("A-OWN", True, True),
        ("A-CLIENT", False, True),
        ("IDLE", False, False),
        ("ELSEWHERE", False, False),
        ("GERMAN", False, True),
    ]
    assert rig.results(A, "clearing-assignments/?member=TM002") == []
    ticket = describe(rig.journal.references[Listing], sorted(rig.caller(A).groups))
    assert (ticket["products"], [a["code"] for a in ticket["accounts"]]) == ([HOUR], ["A-CLIENT", "A-OWN", "GERMAN"])


@pytest.mark.usefixtures("accounts")
def test_each_kind_of_trade_shows_an_account_only_to_its_own_side(rig):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50, **FOR_CLIENT)
    offered = rig.sell(B, 1, 50, **offer("TM001"))
    assert rig.send(A, "accept_offer", id=offered["id"], clearing_account="B-OWN").refusal == (422, 12545)
    rig.send(A, "accept_offer", id=offered["id"], **FOR_CLIENT)
    assert registration(rig, seller=FOR_CLIENT).error["field"] == "orders[0].clearing_account"
    assert sides(registration(rig, buyer=FOR_CLIENT).body) == (("A-CLIENT", "A"), ("B-OWN", "P"))

    bought, sold, hidden = ("A-CLIENT", "A"), ("B-OWN", "P"), (None, None)
    for user, expected in ((A, (bought, hidden)), (B, (hidden, sold)), (CLEARING, (bought, sold))):
        assert list(map(sides, rig.results(user, "trades/"))) == [expected] * 3
    browser = rig.browser(A)
    pages = ("/trades/2/", "/orders/2/", "/orders/", "/trade-settlements/", "/trade-settlements/?export=csv")
    assert [("A-CLIENT" in (text := browser.get(page).text), "B-OWN" in text) for page in pages] == [(True, False)] * 5
    assert {event.audience for event in Event.objects.filter(data__contains="B-OWN")} == {audiences.member("TM002")}
    for kind in ("trades", "orders", "order-history"):
        rows = rows_of(fetch_report(rig, A, f"kinds/{kind}/provisional/file/"))
        assert set(map(booked, rows)) == {bought}, kind
    Trade.objects.filter(id=1).update(buy_clearing_account="A-OWN")
    assert rig.differences() == ["Trade 1 does not have the clearing account of its buy order."]
    Trade.objects.filter(id=1).update(buy_clearing_account="A-CLIENT")


def test_a_request_without_an_account_keeps_the_hash_of_release_0_1_0(rig):
    """A retry across the upgrade is recognised only if it hashes these very bytes."""
    rig.sell(B, 1, 50, client_order_id="entered")
    rig.send(A, "accept_offer", id=rig.sell(B, 1, 50, **offer("TM001"))["id"], client_order_id="accepted")
    registration(rig, client_order_id="registered")
    party = '{{"side":"{}","user":"{}","area":"NL","balancing_group":null}}'.format
    hashed = {
        "entered": f'[[{rig.hour},"NL","SELL",50000000,1000000],["NON","LIMIT","ACTI",null,"",null]{",null" * 6}]',
        "accepted": "[2,null,null]",
        "registered": f'["OPT",{rig.hour},null,50000000,1000000,[{party("BUY", A)},{party("SELL", B)}]]',
    }

    assert dict(Order.objects.exclude(client_order_id=None).values_list("client_order_id", "fingerprint")) == {
        key: int.from_bytes(blake2b(text.encode(), digest_size=8).digest()) >> 1 for key, text in hashed.items()
    }
    assert rig.sell(B, 1, 50, client_order_id="entered", clearing_account="X").refusal == (409, 90010)
    assert rig.send(A, "accept_offer", id=2, client_order_id="accepted", clearing_account="X").refusal == (409, 90010)
    assert registration(rig, seller={"clearing_account_type": "A"}, client_order_id="registered").status == 409


@pytest.mark.usefixtures("accounts")
def test_an_order_file_names_accounts_and_its_export_uploads_unchanged(rig):
    rows = "BUY,1,50,,", "BUY,2,50,a-client,a", "BUY,3,50,B-OWN,", "BUY,4,50,,X"
    sent = upload(rig, file_of(*rows, more="clearing_account,clearing_account_type"), "execution=NONE")
    exported = fetch(rig, "export/?type=csv")

    assert faults(sent) == [(4, "clearing_account", 12545), (5, "clearing_account_type", 1152)]
    assert list(map(booked, rows_of(exported))) == [("A-OWN", "P"), ("A-CLIENT", "A")]
    assert outcomes(upload(rig, exported.content, "execution=NONE")) == ["unchanged"] * 2
    moved = upload(rig, exported.content.replace(b"A-CLIENT", b"A-OWN"), "execution=NONE")
    assert [fault[:2] for fault in faults(moved)] == [(3, "clearing_account")]


@pytest.mark.usefixtures("accounts")
def test_deactivating_an_account_deletes_its_orders_and_frees_their_cash(rig):
    kept = rig.buy(A, 1, 10, **FOR_CLIENT)
    cash = rig.cash(A)
    for more in ({}, {"state": "HIBE"}, stop("60"), offer()):
        rig.buy(A, 1, 50, **more)
    operator, seq = rig.browser(OPERATOR), rig.seq

    assert "This deletes 4 open orders" in text_of(operator.get("/clearing-accounts/A-OWN/deactivate/"))
    press(operator, "/clearing-accounts/A-OWN/deactivate/")

    assert (rig.states(), rig.cash(A), rig.book()[0]) == (["ACTI", *["IACT"] * 4], cash, [(kept["id"], "1.0", "10.00")])
    assert (told_since(rig, seq, A), told_since(rig, seq, B), told_since(rig, seq, C)) == ([28, 151], [31], [])
    assert "deletes order 2 and 3 more" in rig.results(A, "messages/?routine=false")[0]["text"]
    assert "Cancelled" in text_of(operator.get("/orders/2/"))
    assert rig.buy(A, 1, 50).refusal == (422, 12546)
    rig.operate("POST", "clearing-accounts/A-OWN/activate/")
    assert rig.buy(A, 1, 50).status == 201
    history = rig.results(OPERATOR, "clearing-accounts/A-OWN/history/")
    assert [entry["action"].partition(".")[2] for entry in history] == ["activated", "deactivated", "created"]


@pytest.mark.usefixtures("accounts")
def test_a_houses_many_orders_go_in_bounded_turns_and_none_trades_meanwhile(rig, monkeypatch):
    monkeypatch.setattr(withdrawals, "MAX_AT_ONCE", 4)
    monkeypatch.setattr(withdrawals, "ORDERS_PER_TURN", 2)
    add_account(rig, "C-OWN", "TM003", clearing_house=add_house(rig, "OTHER"), is_default=True)
    for user in (A, B):
        rig.send(user, "basket", execution="VALID", items=[rig.order("SELL", price=60 - n) for n in range(6)])
    file = b"code,state\nCCP,inactive\n"
    preview = rig.request(OPERATOR, "POST", "files/clearing-houses/?preview=true", file)
    assert preview["warnings"] == ["This deletes 12 open orders."]

    rig.operate("POST", "files/clearing-houses/", file)

    assert (rig.states().count("IACT"), PendingWithdrawal.objects.count(), rig.differences()) == (4, 2, [])
    rig.restart()
    assert rig.buy(C, 1, 55).fills == []
    assert rig.send(A, "modify", id=3, price="70").status == 422
    rig.pass_time(seconds=2)
    assert (rig.states(), PendingWithdrawal.objects.count()) == ([*["IACT"] * 12, "ACTI"], 0)


def test_an_operator_sets_up_accounts_and_registers_a_trade_in_pages(rig):
    assert 'href="/clearing-houses/-/new/"' in rig.browser(OPERATOR).get("/clearing-accounts/-/new/").text
    operator, url = rig.browser(OPERATOR), "/trades/register/"
    assert "Clearing account" not in text_of(operator.get(url))
    require_accounts(rig)
    typed = {"code": "C-OWN", "name": "<b>Own", "clearing_house": "CCP", "areas": ["NL"], "is_default": "on"}

    refused = press(operator, "/clearing-accounts/-/new/", typed | {"balancing_groups": ["TM001-BG"]})
    press(operator, "/clearing-accounts/-/new/", typed | {"balancing_groups": ["TM003-BG"]})

    assert "A-OWN is the default" in errors_of(refused)["is_default"]
    listed = rig.browser(CLEARING).get("/clearing-accounts/?balancing_groups=TM003-BG")
    assert (first_cells(listed), "<b>Own" in listed.text, "/balancing-groups/" in listed.text) == (
        ["C-OWN"],
        False,
        False,
    )
    assert "C-OWN" in text_of(operator.get("/search/?q=c-own"))
    terms = {"type": "OPT", "contract": rig.hour, "quantity": "1", "price": "50", "buy_area": "NL", "sell_area": "NL"}
    terms |= {"buy_user": A, "sell_user": C, "buy_clearing_account": "A-CLIENT", "buy_clearing_account_type": "A"}
    assert errors_of(press(operator, url, terms | {"sell_clearing_account": "A-OWN"})).keys() == {
        "sell_clearing_account"
    }
    press(operator, url, terms)
    assert sides(rig.get(OPERATOR, "trades/1/")) == (("A-CLIENT", "A"), ("C-OWN", "P"))
