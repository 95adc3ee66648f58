"""The menu and its folding groups in Chromium."""

from playwright.sync_api import expect

from tests.support.rig import OPERATOR

LAPTOP = {"width": 1366, "height": 650}
"""A browser's own bars leave about this much of a screen of 1366 by 768 pixels."""


def test_the_operators_menu_fits_a_laptop_whichever_group_is_open(visit):
    page = visit(OPERATOR, "/orders/", **LAPTOP)
    expect(page.locator("#menu details[open]")).to_have_count(0)
    reached = set()

    for group in page.locator("#menu summary").all():
        group.click()
        expect(page.locator("#menu details[open] summary")).to_have_text([group.inner_text()])
        for entry in page.locator("#menu :is(a, summary):visible").all():
            expect(entry).to_be_in_viewport(ratio=1)
        assert page.evaluate("scrollY") == 0
        reached |= set(page.locator("#menu a:visible").all_inner_texts())

    assert len(reached) == page.locator("#menu a").count()


def test_a_group_opens_by_keyboard_and_is_open_on_its_pages(visit):
    page = visit(OPERATOR, "/orders/", **LAPTOP)

    page.press("#menu summary:text-is('Participants')", "Enter")
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)

    expect(page.locator("h1")).to_have_text("Members")
    page.goto("/members/TM001/")
    expect(page.locator("#menu details[open] summary")).to_have_text(["Participants"])
    expect(page.locator("#menu [aria-current]")).to_have_text("Members")


def test_a_role_sees_only_its_own_entries_and_no_empty_group(visit):
    page = visit("VENDOR01", "/products/", **LAPTOP)

    expect(page.locator("#menu > a")).to_have_text(["Trading screen", "Halts", "Messages"])
    groups = ["Auctions", "Records", "What is traded", "Cloud Stream", "Exchange"]
    expect(page.locator("#menu summary")).to_have_text(groups)
