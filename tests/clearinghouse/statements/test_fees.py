"""The demo charges 0.05 for each MWh of a product, and 0.03 in an auction."""

import pytest

from clearinghouse.statements import fees
from reference.kinds import GROUPS, MEMBERS, PRODUCTS
from tests.auctions.results.support import bid, finish
from tests.clearinghouse.statements.support import (
    FEBRUARY,
    MARCH,
    check_lines_add_up,
    fee_of,
    figures,
    issue_on,
    lines,
    trade,
)
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from tests.webgui.support import errors_of, press, text_of

INVALID, UNKNOWN, OVERLAP, PAST, BEGUN, ENDED = 102, 91500, 91501, 91502, 91503, 91504


def charged(rig, **which):
    return [line for line in lines(rig, **which) if "fee" in line]


def test_the_demo_has_a_fee_on_every_product_and_auction(rig):
    found = {row["product"] or row["auction"] for row in rig.results(A, "fees/?state=in_force")}

    assert found == {row["name"] for kind in ("products", "auctions") for row in rig.results(A, f"{kind}/")}


def test_a_change_from_today_counts_from_now_even_while_the_clock_stands_still(rig):
    rig.operate("DELETE", fee_of(rig))
    trade(rig, A, B, 1, 50)
    rig.operate("POST", "fees/", {"product": HOUR, "amount": "0.10", "valid_from": "2027-02-01"})
    trade(rig, A, B, 2, 50)
    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": "0.20"})
    trade(rig, A, B, 4, 50)
    own = rig.operate("POST", "fees/", {"product": HOUR, "member": "TM001", "amount": 0})
    trade(rig, A, B, 8, 50)
    rig.operate("DELETE", f"fees/{own['id']}/")
    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": "1", "valid_from": "2027-02-02"})
    trade(rig, A, B, 16, 50)
    issue_on(rig, "2027-02-02")
    trade(rig, A, B, 32, 50)
    issue_on(rig, "2027-03-01")

    assert charged(rig) == ["fee 2.0 0.10 -0.20", "fee 20.0 0.20 -4.00", "fee 8.0 0.00 0.00", "fee 32.0 1.00 -32.00"]
    assert charged(rig, member="TM002") == ["fee 2.0 0.10 -0.20", "fee 28.0 0.20 -5.60", "fee 32.0 1.00 -32.00"]
    assert [figures(row, "valid_from valid_to state") for row in rig.results(B, f"fees/?product={HOUR}")] == [
        *["2027-02-01 2027-02-01 ended"] * 3,
        "2027-02-02 None in_force",
    ]
    check_lines_add_up(rig, FEBRUARY)


@pytest.mark.usefixtures("at_once")
def test_an_auction_is_charged_the_fee_of_its_publication(rig, desk):
    """A buys 10 MW for four hours at 2.25 from B, in a level with no delivery area."""
    bid(desk)
    rig.operate("POST", "fees/", {"auction": "FRA", "member": "TM002", "amount": "0.5"})
    finish(desk)
    rig.operate("POST", "fees/", {"auction": "FRA", "member": "TM001", "amount": "9"})
    rig.add_user("COLLEAGUE", "trader", "TM001")
    issue_on(rig, "2027-03-01")

    assert lines(rig, currency="GBP") == ["bought 40.0 None -90.00", "fee 40.0 0.03 -1.20"]
    assert lines(rig, member="TM002", currency="GBP") == ["sold 40.0 None 90.00", "fee 40.0 0.50 -20.00"]
    path = f"statements/{FEBRUARY}/TM001/GBP/lines/{lines(rig, 'id', currency='GBP')[0]}/"
    assert [
        figures(row, "auction_session portfolio period side quantity price")
        for user in (A, "COLLEAGUE")
        for row in rig.results(user, f"{path}trades/")
    ] == [f"{desk.id} TM001-T01 1 BUY 10.0 2.25", f"{desk.id} None 1 BUY 10.0 2.25"]
    assert "TM001-T01, LFS, period 1" in text_of(rig.browser(A).get(f"/{path}"))
    check_lines_add_up(rig, "2027-01", "TM003", page_size=30)


def test_a_month_is_charged_in_full_at_the_fee_of_its_first_charged_day(rig):
    def monthly(month):
        rows = rig.results(OPERATOR, f"statements/?month={month}&currency=EUR")
        return {row["member"]: row["total"] for row in rows if row["member"] in ("TM001", "TM002", "GONE", "LATE")}

    rig.create(MEMBERS, code="GONE", name="Gone")
    typo = rig.operate("POST", "fees/", {"currency": "EUR", "amount": 1000})
    fee = rig.operate("POST", f"fees/{typo['id']}/replace/", {"amount": 100})
    rig.operate("POST", "fees/", {"currency": "EUR", "member": "TM002", "amount": 40, "valid_to": "2027-02-28"})
    rig.operate("POST", f"fees/{fee['id']}/replace/", {"amount": 300, "valid_from": "2027-02-02"})
    rig.operate("DELETE", "members/GONE/")
    assert monthly(FEBRUARY) == {"TM001": "-100.00", "TM002": "-40.00", "GONE": "-100.00"}

    rig.pass_time(days=30)
    rig.create(MEMBERS, code="LATE", name="Late")
    issue_on(rig, "2027-04-01")

    assert monthly(FEBRUARY) == {"TM001": "-100.00", "TM002": "-40.00", "GONE": "-100.00"}
    assert monthly(MARCH) == {"TM001": "-300.00", "TM002": "-300.00", "LATE": "-300.00"}
    assert rig.results(OPERATOR, f"statements/?month={FEBRUARY}&member=GONE")[0]["recipient"]["name"] == "Gone"
    assert rig.results(A, f"statements/{MARCH}/TM001/EUR/lines/monthly_fee/trades/") == []


def test_bad_input_names_its_field_and_changes_nothing(rig, monkeypatch):
    own, running, ended = {"product": HOUR, "member": "TM001", "amount": 1}, fee_of(rig), fee_of(rig, QUARTER)
    later = rig.operate("POST", "fees/", own | {"valid_from": "2027-03-01", "valid_to": "2027-03-31"})
    later, first = f"fees/{later['id']}/", rig.operate("POST", "fees/", own | {"valid_to": "2027-02-28"})
    rig.operate("DELETE", ended)
    before = rig.seq, rig.results(OPERATOR, "fees/")

    for method, path, body, expected in (
        ("POST", "fees/", {"product": HOUR, "amount": 1, "valid_from": "2030-01-01"}, (OVERLAP, "valid_from")),
        ("POST", "fees/", own | {"valid_from": "2027-03-31"}, (OVERLAP, "valid_from")),
        ("PATCH", f"fees/{first['id']}/", {"valid_to": "2027-03-01"}, (OVERLAP, "valid_to")),
        ("PATCH", later, {"valid_from": "2027-02-28"}, (OVERLAP, "valid_from")),
        ("POST", "fees/", own | {"valid_from": "2027-01-31"}, (PAST, "valid_from")),
        ("PATCH", running, {"valid_to": "2027-01-31"}, (PAST, "valid_to")),
        ("POST", f"{running}replace/", {"amount": 1, "valid_from": "2027-01-31"}, (PAST, "valid_from")),
        ("POST", f"{later}replace/", {"amount": 1, "valid_from": "2027-04-01"}, (INVALID, "valid_from")),
        ("POST", f"{later}replace/", {"amount": 1}, (INVALID, "valid_from")),
        ("PATCH", running, {"amount": 1}, (BEGUN, "amount")),
        ("PATCH", running, {"valid_from": "2027-02-05"}, (BEGUN, "valid_from")),
        ("PATCH", ended, {"valid_to": None}, (ENDED, None)),
        ("DELETE", ended, None, (ENDED, None)),
        ("PATCH", later, {"amount": 2, "revision": 7}, (12580, "revision")),
        ("PATCH", later, {"valid_to": "2027-02-28"}, (INVALID, "valid_to")),
        ("PATCH", later, {"valid_to": "9999-12-31"}, (INVALID, "valid_to")),
        ("PATCH", later, {"amount": None}, (INVALID, "amount")),
        *(("PATCH", later, {"amount": bad}, (INVALID, "amount")) for bad in ("-0.01", "1e-7", "1000000000.01")),
        ("POST", "fees/", {"currency": "EUR", "amount": "1.001"}, (INVALID, "amount")),
        ("POST", "fees/", {"amount": 1}, (INVALID, "currency")),
        ("POST", "fees/", {"currency": "euro", "amount": 1}, (INVALID, "currency")),
        ("POST", "fees/", own | {"currency": "GBP"}, (INVALID, "currency")),
        ("POST", "fees/", own | {"auction": "FRA"}, (INVALID, "auction")),
        ("POST", "fees/", own | {"member": "NOBODY"}, (2024, "member")),
        ("GET", f"fees/{10**20}/", None, (UNKNOWN, None)),
    ):
        assert rig.refused(method, path, body) == expected, (path, body)
    monkeypatch.setattr(fees, "MAX_FEES", len(before[1]) - 1)
    assert rig.refused("POST", "fees/", own | {"member": "TM002"}) == (90024, None)
    assert (rig.seq, rig.results(OPERATOR, "fees/")) == before

    assert figures(rig.operate("PATCH", later, {"amount": 2, "valid_to": None}), "amount valid_to") == "2.00 None"
    rig.operate("DELETE", later)
    assert rig.request(OPERATOR, "GET", later).status == 404


def test_a_member_never_sees_anothers_override(rig):
    own = rig.operate("POST", "fees/", {"product": HOUR, "member": "TM002", "amount": "0.0123"})

    assert [[row["member"] for row in rig.results(user, f"fees/?product={HOUR}")] for user in (A, B)] == [
        [None],
        [None, "TM002"],
    ]
    assert [rig.request(A, "GET", path).status for path in (f"fees/{own['id']}/", "fees/?member=TM002")] == [404, 404]
    for query in ("", "?member=TM002&days=all", "?export=csv"):
        assert ["0.0123" in rig.browser(user).get(f"/fees/{query}").text for user in (A, B)] == [False, True]


def test_members_are_told_of_the_changes_of_their_own_fees(rig):
    def told(user):
        messages = rig.results(user, "messages/?routine=false")
        return [message["text"] for message in reversed(messages) if message["id"] == 9251]

    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": "0.1", "valid_from": "2027-03-01"})
    own = rig.operate("POST", "fees/", {"currency": "EUR", "member": "TM002", "amount": 5, "valid_from": "2027-04-01"})
    rig.operate("PATCH", f"fees/{own['id']}/", {"valid_to": "2027-04-30"})
    rig.operate("DELETE", f"fees/{own['id']}/")
    rig.operate("DELETE", fee_of(rig, QUARTER))

    assert told(B) == [
        f"The fee in {HOUR} for all members is 0.10 EUR/MWh from 2027-03-01 with no end.",
        "The monthly fee in EUR for TM002 is 5.00 EUR/month from 2027-04-01 with no end.",
        "The monthly fee in EUR for TM002 is 5.00 EUR/month from 2027-04-01 to 2027-04-30.",
        "The monthly fee in EUR for TM002 that was to be 5.00 EUR/month from 2027-04-01 to 2027-04-30 is withdrawn.",
        f"The fee in {QUARTER} for all members has ended.",
    ]
    assert told(A) == told(B)[::4]


def test_operators_see_where_trading_is_free(rig):
    assert "No fee for all members" not in text_of(rig.browser(OPERATOR).get("/fees/"))
    rig.operate("DELETE", fee_of(rig))
    rig.operate("DELETE", f"fees/{rig.results(A, 'fees/?auction=FRA')[0]['id']}/")
    rig.operate("POST", "fees/", {"product": HOUR, "member": "TM001", "amount": 1})
    rig.operate("POST", "fees/", {"auction": "FRA", "amount": 1, "valid_from": "2027-02-02"})

    warning = f"No fee for all members is in force in {HOUR}, auction FRA."
    assert [warning in text_of(rig.browser(user).get("/fees/")) for user in (OPERATOR, A)] == [True, False]


def test_a_fee_ends_with_what_it_names_and_the_statement_keeps_its_lines(rig):
    rig.create(MEMBERS, code="GONE", name="Gone")
    later = {"product": HOUR, "member": "GONE", "amount": 1, "valid_from": "2027-03-01"}
    paths = [f"fees/{rig.operate('POST', 'fees/', later)['id']}/", fee_of(rig, QUARTER)]
    trade(rig, A, B, 4, 50, QUARTER)
    rig.operate("DELETE", "members/GONE/")
    for group in rig.results(OPERATOR, "balancing-groups/"):
        rig.change(GROUPS, group["code"], products=[name for name in group["products"] if name != QUARTER])
    for action in ("deactivate", "delete"):
        rig.switch(PRODUCTS, QUARTER, action)
    rig.operate("DELETE", "auctions/DA/")
    issue_on(rig, "2027-03-01")

    ended = rig.results(OPERATOR, "fees/?state=ended")
    assert {f"fees/{row['id']}/": row["state"] for row in ended} == dict.fromkeys(paths, "ended")
    assert [rig.refused("POST", f"{path}replace/", {"amount": 2}) for path in paths] == [(ENDED, None)] * 2
    assert [rig.results(A, f"fees/?{query}") for query in ("auction=DA", f"product={QUARTER}&state=in_force")] == [
        [],
        [],
    ]
    assert QUARTER not in text_of(rig.browser(OPERATOR).get("/fees/"))
    assert lines(rig, "description amount") == [f"Bought in {QUARTER} -50.00", f"Fee in {QUARTER} -0.05"]
    check_lines_add_up(rig, FEBRUARY)


def test_the_pages_set_up_change_and_end_a_fee(rig):
    operator, typed = rig.browser(OPERATOR), {"amount": "0,25", "valid_from": "1.2.2027"}
    refused = press(operator, "/fees/new/", typed | {"subject": f"product:{HOUR}"})
    assert '"First day" makes this overlap fee' in errors_of(refused)["valid_from"]

    assert press(operator, "/fees/new/", typed | {"subject": "currency:GBP", "member": "TM001"}).status_code == 302
    fee = rig.results(A, "fees/")[-1]["id"]
    for page, values in (("edit", {"valid_to": "2027-06-30"}), ("replace", {"amount": 7, "valid_from": "2027-03-01"})):
        assert press(operator, f"/fees/{fee}/{page}/", values).status_code == 302
    assert "Each month TM001 7.00 GBP/month 2027-03-01 2027-06-30 Scheduled" in text_of(operator.get("/fees/"))
    assert "has ended" in text_of(press(operator, f"/fees/{fee}/delete/", follow=True))
    assert "has ended, so it stays as it is" in text_of(operator.get(f"/fees/{fee}/delete/"))
    assert f"Fee {fee}" in text_of(operator.get("/audit/?action=fee.ended"))
