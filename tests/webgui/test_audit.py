"""The audit trail names things as the other pages do."""

import html
import re
from itertools import permutations

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from journal.models import AuditEntry
from tests.auctions.results.conftest import at_once  # noqa: F401
from tests.support.rig import HOUR, OPERATOR, START
from tests.webgui.crowd import crowd
from tests.webgui.support import rows_of, text_of
from webgui.audit.trail import describe_changes

CONTRACT = f"{HOUR} 2027-01-13 23:00-24:00"


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def entries(response):
    """Give each row's action, subject and values."""
    rows = re.findall(r"<tr>(<td.*?)</tr>", response.text, re.DOTALL)
    return [tuple(map(words, re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL)[2:])) for row in rows]


@pytest.mark.usefixtures("at_once")
def test_a_busy_day_has_no_bare_id_raw_instant_field_name_or_dead_link(rig):
    crowd(rig)
    operator = rig.browser(OPERATOR)

    page = operator.get("/audit/?size=200")

    shown = entries(page)
    scheduled = ["Action halt", "Scope contract", f"Contract {CONTRACT}", "At 2027-01-13 10:00:00 CET"]
    assert {
        ("Cash limit changed", "EUR limit 1 of TM001", "Amount 987,654,321,098.76 → 0.00"),
        ("Trade cancelled", "Trade 8", "State Stands → Cancelled"),
    } <= set(shown)
    # PostgreSQL stores an entry's values in an order of its own.
    assert {("Switch scheduled", "Scheduled halt", " ".join(order)) for order in permutations(scheduled)} & set(shown)
    assert any("Session FRA 2027-01-15 09:30 GMT" in values and "Kind block" in values for _, _, values in shown)
    assert [subject for _, subject, _ in shown if subject.isdigit()] == []
    assert re.findall(r"\dT\d\d:\d\d|\b[a-z]+_[a-z]+\b", " ".join(values for _, _, values in shown)) == []
    by_route = {url.split("/")[1]: url for url in re.findall(r'href="(/[^"]*)"', page.text.partition("<tbody")[2])}
    assert {operator.get(html.unescape(url)).status_code for url in by_route.values()} == {200}


@pytest.mark.parametrize(
    ("action", "subject", "new", "expected"),
    [
        ("market.halted", "market", None, ("The market", "")),
        (
            "user.unlocked",
            "TRADER01",
            {"locked_until": "2027-07-01T10:00:00.25Z"},
            ("TRADER01", "Locked until 2027-07-01 12:00:00 CEST"),
        ),
        (
            "user.connected",
            "TRADER01",
            {"disconnect_action": "HIBE_USER_ORDERS"},
            ("TRADER01", "Disconnect action Hibernate my own orders"),
        ),
        (
            "exchange.restored",
            "5f3a",
            {"made_at": "2027-01-12T09:00:00Z"},
            ("The exchange", "Backup of 2027-01-12 10:00:00 CET"),
        ),
        ("file.imported", "balancing-groups", {"created": 2}, ("Balancing groups", "Created 2")),
        ("file.imported", "no-such-list", None, ("No such list", "")),
        ("report.remade", "gone 2027-01-11", {"version": 2}, ("gone of 2027-01-11", "Version 2")),
        ("trading_holiday.created", "NL", {"id": 3, "date": "2027-04-27"}, ("Holiday in NL", "Date 2027-04-27")),
        ("trading_calendar.enabled", "exchange", None, ("Trading calendar", "")),
        (
            "throttling.default_rules_set",
            "throttling",
            {"short": {"l1": 5}},
            ("Default throttling rules", "Short rule: L1 5"),
        ),
        (
            "throttling_settings.changed",
            "throttling",
            {"pass_through": True},
            ("Throttling settings", "Pass-through Yes"),
        ),
        (
            "login_settings.changed",
            "login",
            {"second_factor": "everyone"},
            ("Login settings", "Second factor everyone"),
        ),
        ("settlement_price.corrected", f"{CONTRACT} NL", {"price": "5.00"}, (f"{CONTRACT} NL", "Price 5.00")),
        ("contract.changed", "999999", {"name": "2027-01-12T09:00:00Z"}, ("999999", "Name 2027-01-12T09:00:00Z")),
        ("unheard.of", "<b>", {"some_field": "<i>"}, ("<b>", "Some field <i>")),
    ],
)
def test_a_stored_entry_is_shown_in_words(rig, action, subject, new, expected):
    AuditEntry.objects.create(at=START, actor=OPERATOR, action=action, subject=subject, new=new)

    assert entries(rig.browser(OPERATOR).get("/audit/?size=10"))[0][1:] == expected


def test_the_trail_is_searched_by_what_it_shows_and_exported_as_stored(rig):
    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.hour, "area": "NL"})
    operator = rig.browser(OPERATOR)

    for asked in ("action=contract.halted", "action=Contract+halted", "q=contract+halted", "q=2027-01-13+23:00-24:00"):
        assert entries(operator.get(f"/audit/?{asked}")) == [("Contract halted", CONTRACT, "Delivery areas NL")]
    assert CONTRACT in text_of(operator.get(f"/contracts/{rig.hour}/history/"))
    stored = rows_of(operator.get("/audit/?export=csv"))[0]
    assert (stored["action"], stored["subject"], stored["new"]) == (
        "contract.halted",
        str(rig.hour),
        '{"areas": ["NL"]}',
    )


def test_the_names_cost_no_query_for_each_row(rig):
    operator = rig.browser(OPERATOR)

    def queries_after_halting(contracts):
        for contract in contracts:
            rig.operate("POST", "halts/", {"scope": "contract", "contract": contract})
        with CaptureQueriesContext(connection) as queries:
            operator.get("/audit/")
        return len(queries)

    operator.get("/audit/")
    assert queries_after_halting([rig.hour]) == queries_after_halting(range(rig.hour - 9, rig.hour))


def test_a_value_that_is_not_of_its_fields_form_is_shown_as_it_is():
    changes = describe_changes({"amount": "500.00", "opens_at": None}, {"amount": "lots", "opens_at": "soon"})

    assert words(changes) == "Amount 500.00 → lots Opens \N{EN DASH} → soon"
