"""The trader's auction pages in Chromium, on a laptop's screen, with long names and all periods in use."""

from playwright.sync_api import expect

from tests.auctions.support import curve, file_of
from tests.support.rig import A

PORTFOLIO, LEVEL = "NORTH-SEA-OFFSHORE-WIND-PARK-001", "Low-Frequency-Static-North"
PLACE = {"portfolio": PORTFOLIO, "level": LEVEL}
IS_UNCOVERED = """cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    const box = range.getBoundingClientRect();
    const middle = box.top + box.height / 2;
    return [box.left + 1, box.right - 1].every(x => cell.contains(document.elementFromPoint(x, middle)));
}"""
SIDEWAYS = """() => [document.documentElement, ...document.querySelectorAll(".scroller, .panel")]
    .map(box => box.scrollWidth - box.clientWidth).filter(Boolean)"""


def test_prices_are_in_view_and_only_the_order_grids_scroll_sideways(visit, desk, rig):
    rig.operate("POST", "bidding-levels/", {"auction": "FRA", "name": LEVEL})
    body = {"name": PORTFOLIO, "member": "TM001", "levels": {"FRA": [LEVEL]}, "rights": {A: "write"}}
    rig.operate("POST", "portfolios/", body)
    header = f"Portfolio;BiddingLevel;OrderId;BlockCode;BlockPRM;Price;{';'.join(map(str, range(1, 43)))}"
    volumes = ";".join(str(-1_000 - period) for period in range(42))
    blocks = f"{header}\n{PORTFOLIO};{LEVEL};1;C01;;12.34;{volumes}\n{PORTFOLIO};{LEVEL};2;C02;1;15;{volumes}".encode()
    receipt = desk.post("block", blocks).json()
    (order,) = desk.submit("linear", curve("0;0;15;0;15;-25;20;-25", **PLACE))
    mistyped = file_of("linear", curve("0;0;10;0;10;-25;20;-25", order=order, **PLACE))
    at, block_id = f"/auctions/{desk.id}/", receipt["orders"][0]["id"]
    page = visit(A, f"{at}block/")

    def scrolls_sideways():
        found = []
        for width in (1366, 1280):
            page.set_viewport_size({"width": width, "height": 720})
            found += page.evaluate(SIDEWAYS)
        return found

    for width in (1366, 1280):
        page.set_viewport_size({"width": width, "height": 720})
        for scrolled in (10_000, 0):
            page.locator("#list .scroller").evaluate("(box, left) => box.scrollLeft = left", scrolled)
            for cell in (page.locator("#list th", has_text="Price"), page.locator("#list td:text-is('12.34')")):
                assert cell.evaluate(IS_UNCOVERED), (width, scrolled)
        assert page.locator("#list tbody tr").last.locator(f"td:has(a:text-is('{block_id}'))").evaluate(IS_UNCOVERED), (
            width
        )

    for path in (f"block/{block_id}/", f"linear/{order}/", "block/history/", "files/", f"files/{receipt['id']}/"):
        page.goto(at + path)
        assert scrolls_sideways() == [], path

    for kind, content, texts in (
        ("linear", mistyped, ["Was 0.0 MW from 0.00 to 15.00", "-25.0 MW from 10.00 to 20.00"]),
        ("block", blocks, [f"line 2 is block {block_id}", "a second time", "Price: 12.34", "Period 42: -1041.0"]),
    ):
        page.goto(f"{at}{kind}/upload/")
        page.set_input_files("#file", {"name": "orders.csv", "mimeType": "text/csv", "buffer": content})
        for text in texts:
            expect(page.locator("#preview")).to_contain_text(text, use_inner_text=True)
        assert scrolls_sideways() == [], kind
