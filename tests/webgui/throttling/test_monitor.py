"""The throttling monitor, the banner and the charts."""

import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from members.models import Member
from tests.support.rig import OPERATOR, A, B, C
from tests.throttling.support import at, send_basket
from tests.webgui.support import first_cells, link, rows_of, text_of
from throttling.models import Settings
from throttling.rule import Status
from throttling.rulebook import Rulebook
from webgui.throttling.chart import COLUMNS, LEFT, Chart

RULE = {"window": 10, "l1": 3, "l2": 5, "tolerance": 8, "cooldown": 5}
MONITOR = "/throttling/"


@pytest.fixture
def throttled(rig):
    """TM002 is warned until second 8, and TM003 restricted until second 15."""
    for user, omts in ((A, 1), (B, 3), (C, 6)):
        rig.set_rules(user, RULE)
        send_basket(rig, user, omts)


def pass_through(rig, is_on):
    with rig.journal.turn() as turn:
        Settings.objects.update_or_create(id=1, defaults={"pass_through": is_on})
        turn.reference_changed(Rulebook)


def test_pass_through_shows_the_rules_that_it_does_not_count(rig):
    rig.set_rules(A, RULE)
    pass_through(rig, True)
    operator = rig.browser(OPERATOR)

    assert "No restriction not counted / 3 / 5 no rule" in text_of(operator.get(f"{MONITOR}?search=TM001"))
    assert "Alder Energy No restriction not counted / 3 no rule" in text_of(operator.get("/dashboard/members/"))
    assert "when pass-through ends: the short rule with L1 3 and L2 5." in text_of(rig.browser(A).get(MONITOR))


def test_a_suspended_user_is_shown_with_its_member_which_comes_first(rig):
    rig.add_user("COLLEAGUE", "trader", "TM003")
    rig.operate("POST", "users/COLLEAGUE/suspend/")
    operator = rig.browser(OPERATOR)

    for page in (MONITOR, "/dashboard/members/"):
        text = text_of(operator.get(page))
        assert text.index("TM003") < text.index("COLLEAGUE suspended") < text.index("BOT01")
    assert "Suspended: COLLEAGUE" in text_of(rig.browser("TRADER03").get(MONITOR))
    assert "COLLEAGUE" not in rig.browser(A).get(MONITOR).text


@pytest.mark.usefixtures("throttled")
def test_the_list_has_the_worst_first_with_loads_and_countdowns(rig):
    operator = rig.browser(OPERATOR)
    at(rig, 2)

    response = operator.get(MONITOR)

    assert first_cells(response)[:2] == ["TM003", "TM002"]
    assert "RESTRICTED 6 / 3 / 5 no rule Release in 0:13 , at 16:00:15 CET" in text_of(response)
    assert "WARNING 3 / 3 / 5 no rule Tolerance ends in 0:06" in text_of(response)
    assert first_cells(operator.get(f"{MONITOR}?status=WARNING")) == ["TM002"]
    worst = rows_of(operator.get(f"{MONITOR}?export=csv"))[0]
    assert (worst["status"], worst["short_load"], worst["short_l2"], worst["long_load"]) == ("RESTRICTED", "6", "5", "")


@pytest.mark.usefixtures("throttled")
@pytest.mark.corrupts
def test_the_list_needs_no_more_queries_for_500_members(rig):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert first_cells(operator.get(f"{MONITOR}?size=200"))[0] == "TM003"
        return len(made)

    operator = rig.browser(OPERATOR)
    queries()
    few = queries()

    Member.objects.bulk_create(Member(code=f"M{n:03}", name=f"Member {n}") for n in range(500))

    assert queries() == few


@pytest.mark.usefixtures("throttled")
def test_a_trader_sees_its_own_member_only(rig):
    trader = rig.browser(A)

    own = trader.get(MONITOR)

    assert "Headroom: 1 OMT before a warning" in text_of(own)
    assert (link(own, "Actions on restriction"), link(own, "Edit the rules")) == ("/throttling/actions/", None)
    assert "TM003" not in own.text + trader.get(f"{MONITOR}?export=csv").text
    assert [trader.get(f"{MONITOR}members/{code}/").status_code for code in ("TM001", "TM003")] == [200, 404]


@pytest.mark.usefixtures("throttled")
def test_the_banner_is_on_the_pages_of_those_concerned(rig):
    def banner(user):
        found = re.search(r'class="throttled (\w+)"', rig.browser(user).get("/orders/").text)
        return found and found[1]

    assert [banner(user) for user in (A, B, C, OPERATOR)] == [None, "warning", "restricted", None]
    at(rig, 15)
    assert banner(C) is None


@pytest.mark.usefixtures("throttled")
def test_a_restriction_from_before_the_charts_start_is_drawn(rig):
    rig.set_rules(A, RULE | {"cooldown": 900})
    send_basket(rig, A, 5)
    at(rig, 600)

    page = rig.browser(OPERATOR).get(f"{MONITOR}members/TM001/").text

    assert len(re.findall(rf'class="restricted" d="M{LEFT} \d+v-20h{COLUMNS}v', page)) == 2  # The member and its rule.


def test_the_shortest_restriction_shows_in_a_long_chart():
    lane = [(500_000_000, Status.RESTRICTED), (500_000_001, Status.NO_RESTRICTION)]

    svg = Chart(title="<b>", start=0, end=10**9, bars=[], bar_seconds=1, lanes={"Status": lane}).svg()

    assert re.search(rf'class="restricted" d="M{LEFT + COLUMNS // 2} \d+v-20h1v', svg)
    assert "<b>" not in svg


def test_a_warning_a_restriction_and_the_release_arrive_in_the_browser(rig, visit):
    rig.set_rules(A, RULE)
    monitor, dashboard, trader = visit(OPERATOR, MONITOR), visit(OPERATOR, "/dashboard/"), visit(A, MONITOR)
    row, banner = monitor.locator("#list tr", has_text="TM001"), trader.locator("#throttling-banner")
    newest, own = dashboard.locator("#messages-panel"), trader.locator("#member-status")

    rig.request(A, "POST", "orders/", rig.order())
    expect(row).to_contain_text("1 / 3 / 5")  # No event tells of a load.
    for status, messages in (("WARNING", 2), ("RESTRICTED", 2)):
        for _ in range(messages):
            assert rig.request(A, "POST", "orders/", rig.order()).status == 201
        for place in (row, own, banner, newest):
            expect(place).to_contain_text(status)
    timer = banner.get_by_role("timer")
    expect(timer).not_to_have_text(timer.inner_text())

    at(rig, 15)
    for place in (row, own):
        expect(place).to_contain_text("No restriction")
    expect(banner).to_have_text("")
    expect(newest).to_contain_text("TM001 is no longer warned or restricted")

    for is_on in (True, False):
        pass_through(rig, is_on)
        for page in (monitor, dashboard, trader):
            expect(page.get_by_text("Pass-through is on.")).to_have_count(int(is_on))


def test_the_simulator_keeps_its_file_for_another_rule(rig, visit):
    rig.set_rules(A, RULE)
    page = visit(A, "/throttling/simulator/")
    page.set_input_files("#file", {"name": "log.csv", "mimeType": "text/csv", "buffer": b"at,omts\n1,5\n2,1\n"})

    page.fill("#id_l2", "2")
    page.click("#run-file")
    expect(page.locator("#field-l2")).to_contain_text("must be between 3 and")
    for l2, refused in (("5", "1 of 2"), ("6", "0 of 2")):
        page.fill("#id_l2", l2)
        page.click("#run-file")
        expect(page.locator(".figures")).to_contain_text(refused)
