"""A sandbox's pages say that it is one, show the score, follow its clock, and let operators move that."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from journal.models import IS_COPY, Head
from sandbox.models import Sandbox
from sandbox.reset import first_start
from sandbox.setup import SandboxSetup
from tests.sandbox.test_clock import real_clock
from tests.sandbox.test_score import FIRST_HOUR, trade
from tests.support.rig import OPERATOR, START, A, B, C
from tests.throttling.support import ONE
from tests.webgui.support import hidden_fields

SCORE, CLOCK, RESET = "/sandbox/score/", "/sandbox/clock/", "/sandbox/reset/"
EVERY_KIND = ((None, "/login/"), (None, "/nowhere/"), (None, "/api/v1/docs/"), (A, "/statements/2027-01/TM001/EUR/"))


def text_of(rig, user, address):
    return rig.browser(user).get(address).text


@pytest.mark.parametrize("is_copy", [False, True])
def test_every_kind_of_page_says_that_it_is_a_sandbox(rig, is_copy):
    with rig.journal.turn() as turn:
        turn.set_counter(IS_COPY, 1 if is_copy else None)
    with rig.journal.turn() as turn:
        turn.reference_changed(SandboxSetup)

    for user, address in EVERY_KIND:
        (banner,) = re.findall(r'id="sandbox-banner".*?</p>', text_of(rig, user, address))
        assert ("Sandbox" in banner, "a copy of a real exchange" in banner) == (True, is_copy), address


def test_a_real_exchange_shows_nothing_of_the_sandbox(rig):
    assert SCORE in text_of(rig, OPERATOR, "/orders/")
    Sandbox.objects.all().delete()
    Head.objects.update(is_sandbox=False)
    rig.restart()
    operator = rig.browser(OPERATOR)

    for user, address in (*EVERY_KIND, (OPERATOR, "/orders/"), (OPERATOR, "/system/")):
        assert "sandbox" not in text_of(rig, user, address).lower(), address
    assert {
        send(address).status_code for address in (SCORE, CLOCK, RESET) for send in (operator.get, operator.post)
    } == {404}


def test_a_trader_sees_its_own_score_with_both_charts(rig):
    assert "has traded nothing in EUR" in text_of(rig, A, SCORE)
    trade(rig, 10, 40, contract=rig.contract(FIRST_HOUR))
    trade(rig, 1, 65, buyer=C, contract=rig.contract(FIRST_HOUR))

    page = text_of(rig, A, f"{SCORE}?member=TM002")

    assert ">249.50 EUR<" in page
    assert "Profit until 13 Jan 00:30 CET: 124.50 EUR" in page
    assert "Net cash until 13 Jan 00:30 CET: -200.50 EUR" in page
    assert "00:45 CET: 10.0 MW, 65.00 from others&#x27; trades" in page
    assert "01:00 CET: 0.0 MW, no price" in page
    assert "TM002" not in re.sub(r'hx-get="[^"]*"', "", page)  # That repeats the page's own address.


def test_an_operator_sees_all_members_with_the_best_first(rig):
    trade(rig, 10, 40, buyer=C)
    trade(rig, 1, 65)

    page = text_of(rig, OPERATOR, SCORE)

    assert re.findall(r'class="key" href="[^"]*">(\w+)<', page)[:3] == ["TM003", "TM002", "TM001"]
    assert ">249.50 EUR<" in text_of(rig, OPERATOR, f"{SCORE}?member=TM003")


def test_the_score_groups_energy_as_it_does_cash(rig):
    for _ in range(2):
        trade(rig, 600, 1, contract=rig.contract(FIRST_HOUR))

    assert "1,200.0, 0.0 MWh" in text_of(rig, A, SCORE)


def test_the_system_page_says_that_it_keeps_real_time(rig):
    assert "shows real time" in text_of(rig, OPERATOR, "/system/")


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("first_day=2026-01-01", "at most 62 past days"),
        ("first_day=2027-01-12&last_day=2027-01-11", "before the first day"),
        ("last_day=9999-12-31", "Correct the filters"),
        ("member=nobody", "Correct the filters"),
        ("member=TM001&currency=<b>&place=x&day=y", "Chart of the open positions"),
    ],
)
def test_the_scores_page_copes_with_bad_input(rig, query, said):
    trade(rig, 1, 40)

    assert said in text_of(rig, OPERATOR, f"{SCORE}?{query}")


def test_the_controls_move_the_clock_and_say_why_they_cannot(rig):
    def press(**sent):
        return rig.browser(OPERATOR).post(CLOCK, sent).text

    assert "Advanced to 2027-01-12 16:01:00 CET" in press(advance=60)
    assert "Advanced to 2027-01-12 16:02:00 CET" in press(to="2027-01-12 16:02")
    assert "only moves forward" in press(to="2027-01-12 16:01")
    assert "at most 62 days" in press(to="2031-01-01")
    for faulty in (
        {},
        {"to": "soon"},
        {"speed": "nan"},
        {"speed": -1},
        {"advance": 10**20},
        {"speed": 0, "advance": 1},
    ):
        assert "alert-danger" in press(**faulty), faulty
    assert rig.browser(B).post(CLOCK, {"advance": 60}).status_code == 403
    assert (rig.clock.now(), rig.clock.speed) == (START + timedelta(minutes=2), 1)


def test_a_confirmed_reset_empties_the_score_and_counts_once(rig):
    first_start.keep(rig.clock, has_bots=False)
    trade(rig, 1, 40)
    rig.buy(A, 1, "0.001")
    rig.exchange.refusal_counts.store()
    rig.buy(A, 1, "0.001")
    operator = rig.browser(OPERATOR)
    confirmation = hidden_fields(operator.get(RESET))

    assert "was reset to 2027-01-12 16:00:00 CET" in operator.post(RESET, confirmation, follow=True).text
    score = rig.get(A, "sandbox/score/")
    assert (score["currencies"][0]["trades"], score["refusals"]["total"]) == (0, 0)

    trade(rig, 1, 40)
    assert "alert-danger" in operator.post(RESET, confirmation).text
    assert len(rig.results(A, "trades/")) == 1


@pytest.fixture
def standing_clock(transactional_db, rig):
    real_clock(rig, to=START, speed=0)
    rig.journal.refresh()
    first_start.keep(rig.clock, has_bots=False)


def test_open_pages_follow_a_clock_that_stands_jumps_races_and_is_reset(standing_clock, visit, rig):
    rig.set_rules(A, ONE | {"window": 600})
    rig.buy(A, 1, 50)
    trader, operator = visit(A, "/trading/"), visit(OPERATOR, "/orders/")
    countdown = trader.locator("#throttling-banner [data-until]")
    expect(trader.locator("#clock-speed")).to_have_text("Paused")
    expect(trader.locator("#clock-switch")).to_have_count(0)
    expect(countdown).to_have_text("10:01")

    operator.click("#clock-speed")
    operator.click("#clock-panel >> text='1 min'")
    expect(operator.locator("#clock-outcome")).to_have_text("Advanced to 2027-01-12 16:01:00 CET.")
    expect(trader.locator("#clock")).to_contain_text("16:01:00")
    expect(countdown).to_have_text("9:01")

    operator.click("#clock-panel >> text=/^600/")
    expect(trader.locator("#clock-speed")).to_contain_text("600")
    expect(trader.locator("#clock")).not_to_contain_text("16:0")
    operator.click("#clock-switch")
    expect(trader.locator("#clock-speed")).to_have_text("Paused")
    expect(trader.locator("#clock")).to_contain_text(f"{timezone.localtime(rig.clock.now()):%H:%M:%S}")

    epoch = trader.get_attribute("#sandbox", "data-epoch")
    operator.click("#clock-speed")
    operator.click("text=Reset the sandbox")
    operator.click("#confirm")
    expect(operator.locator("main .alert-success")).to_contain_text("was reset")
    expect(trader.locator("#sandbox")).not_to_have_attribute("data-epoch", epoch)
    expect(trader.locator("#clock")).to_contain_text("16:00:00")
    expect(trader.locator("#connection")).to_have_text("Live")
