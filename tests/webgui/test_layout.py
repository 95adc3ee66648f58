"""Every page that links lead to, with crowded data, in windows 1280 and 1366 pixels wide."""

import re
from urllib.parse import urlsplit

import pytest
from django.urls import resolve

from tests.auctions.results.conftest import at_once  # noqa: F401
from tests.support.rig import OPERATOR, A
from tests.webgui.crowd import crowd

WINDOWS = ({"width": 1280, "height": 720}, {"width": 1366, "height": 768})
HAS_OWN_LAYOUT = re.compile(r"/trading/|/auctions/\d+/(block|linear)/")
"""The trading screen's panels and the auctions' grids of periods are made to scroll."""
NOT_PAGES = re.compile(r"^/api/|\.proto$|[?&](export|type)=|/(file|template|export|original|answer|schema|sample)/")
IS_LOADED = """() => !document.querySelector(".htmx-request") && !document.body.innerText.includes("Loading…")"""
LINKS = """() => [...document.querySelectorAll("a[href^='/']")].map((link) => link.getAttribute("href"))"""
FAULTS = """async () => {
    await new Promise(requestAnimationFrame);
    const isTooWide = (box) => box.clientWidth > 1 && box.scrollWidth > box.clientWidth + 1;
    const faults = isTooWide(document.documentElement) ? ["the page scrolls sideways"] : [];
    for (const box of document.querySelectorAll("main :is(div, section, td, th, dd, span):not(svg *)")) {
        const style = getComputedStyle(box);
        const isCell = box.matches("td, th");
        const isShortened = style.textOverflow === "ellipsis" && box.matches("[title], :has([title])");
        if (isTooWide(box) && (isCell || style.overflowX !== "visible") && !isShortened) {
            const text = box.innerText.replace(/\\s+/g, " ").slice(0, 60);
            const hidden = box.scrollWidth - box.clientWidth;
            faults.push(`at ${innerWidth}, ${hidden} px of <${box.localName}> are hidden: ${text}`);
        }
    }
    return faults;
}"""


def walk(page):
    """Visit one address of each route that links lead to, and give each one's faults at both widths."""
    waiting, routes, faults = [urlsplit(page.url).path], set(), {}
    while waiting:
        address = waiting.pop(0)
        route = resolve(urlsplit(address).path).route
        if route in routes or NOT_PAGES.search(address):
            continue
        routes.add(route)
        page.goto(address)
        page.wait_for_function(IS_LOADED)
        waiting += page.evaluate(LINKS)
        if not HAS_OWN_LAYOUT.fullmatch(urlsplit(page.url).path):
            faults[address] = page.evaluate(FAULTS)
            page.set_viewport_size(WINDOWS[page.viewport_size == WINDOWS[0]])
            faults[address] += page.evaluate(FAULTS)
    return faults


@pytest.mark.usefixtures("at_once")
def test_no_page_scrolls_sideways_or_cuts_off_a_cell(visit, rig):
    crowd(rig)

    found = {}
    for user in (OPERATOR, A):
        faults = walk(visit(user, **WINDOWS[0]))
        assert {"/statistics/", "/orders/", "/trades/", "/cash/"} <= faults.keys()
        found |= {f"{user} {address}": own for address, own in faults.items() if own}

    assert found == {}


def test_a_tightened_table_is_not_replaced_by_an_answer_that_brings_no_change(visit, rig):
    rig.buy(A, 1, 50)
    page = visit(A, "/account/", width=1000, height=720)
    page.add_init_script("""
        window.seen = [];
        for (const name of ["afterSwap", "afterOnLoad"]) {
            addEventListener(`htmx:${name}`, ({ target }) => target.id === "revisions" && seen.push(name));
        }
    """)

    page.goto("/orders/1/")
    page.wait_for_function("() => seen.includes('afterOnLoad')")

    assert page.locator("#revisions table[data-fit]").count() == 1
    assert "afterSwap" not in page.evaluate("seen")
