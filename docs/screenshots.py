"""Makes the screenshots in `docs/images/` anew, from an empty exchange and from the demo. Run `make screenshots`."""

import os
import random
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import django
import httpx
from playwright.sync_api import Browser, Page, expect, sync_playwright

from throttling.rule import Rule
from throttling.simulator.simulation import Arrival, simulate
from tools.benchmarks.support.running import RunningExchange, manage

IMAGES = Path(__file__).resolve().parent / "images"
PASSWORD = "For-the-pictures-7"
MEMBERS = b"code;name;state\nTM001;Alder Energy plc;active\nTM002;Birch Power;suspended\nFIR;Fir Flexibility;active\n"
RULE = Rule(window=6, bucket=1, l1=8, l2=14, tolerance=4, cooldown=3)
LOG = [(500, 2), (1_400, 2), (2_600, 2), (3_500, 3), (4_400, 2), (5_500, 1), (6_300, 2), (8_500, 5), (17_400, 2)]


def main() -> None:
    chromium = shutil.which("chromium-headless-shell") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise SystemExit("This needs chromium on PATH.")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        with tempfile.TemporaryDirectory() as folder:
            manage(Path(folder), "setup", env={"M7_OPERATOR_PASSWORD": PASSWORD}).check_returncode()
            with (
                RunningExchange(Path(folder), "serve") as exchange,
                _logged_in(browser, exchange.url, PASSWORD) as page,
            ):
                _set_up(page)
        with (
            tempfile.TemporaryDirectory() as folder,
            RunningExchange(Path(folder), "demo", "--at", "2027-01-12T15:00Z") as exchange,
            _logged_in(browser, exchange.url, exchange.logins["OPERATOR"]["password"]) as page,
        ):
            _trade(browser, exchange)
            _run(page)
    draw_throttling()  # Last, as the servers must not inherit the settings that it makes.


def _trade(browser: Browser, exchange: RunningExchange) -> None:
    """A trader's screen, after a minute of trading with the bots."""
    chance = random.Random(7)
    with exchange.client("TRADER01") as own, exchange.client("TRADER02") as other:
        hours = [c["id"] for c in own.get("contracts/?product=Intraday_Hour_Power&state=open").json()["results"]]

        def enter(client: httpx.Client, side: str, quantity: str, price: object, **more: object) -> None:
            order = {"contract": hours[0], "area": "NL", "side": side, "quantity": quantity, "price": str(price)}
            client.post("orders/", json=order | more).raise_for_status()

        for number in range(40):
            contract = chance.choice(hours[1:6]) if number % 3 == 0 else hours[0]
            side, price = chance.choice((("BUY", 500), ("SELL", 1)))
            quantity = "{}.{}".format(*divmod(chance.randint(5, 60), 10))
            enter(chance.choice((own, other)), side, quantity, price, contract=contract, restriction="IOC")
            time.sleep(1.5)
        book = own.get(f"books/{hours[0]}/NL/").json()
        bid, ask = (Decimal(book[side][0]["price"]) for side in ("bids", "asks"))
        enter(own, "BUY", "20", bid - Decimal("0.2"), type="ICEBERG", peak="4", text="Wind hedge")
        enter(own, "SELL", "6", ask + Decimal("0.3"), valid_until="2027-01-12T15:45:00Z")
        enter(own, "BUY", "5", ask + 6, type="STOP", stop_price=str(ask + 5), state="HIBE")
        enter(own, "BUY", "10", 70, type="BLOCK", contract=hours[7], last_contract=hours[12])
        enter(other, "SELL", "15", ask, type="OTC", counterparty="TM001-BG")
    with _logged_in(browser, exchange.url, exchange.logins["TRADER01"]["password"], "trader01") as page:
        page.goto("/trading/?area=NL")
        expect(page.locator("#book-panel")).to_contain_text("Spread")
        page.keyboard.type("b5")
        expect(page.locator("#preview-BUY")).to_contain_text(".")
        _shoot(page, "trading")


def draw_throttling() -> None:
    """The simulator's chart, with its styles inside and a background of its own."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
    os.environ.setdefault("SECRET_KEY", "unused")
    django.setup()
    from webgui.throttling.simulator import chart_of  # Its models need Django set up.

    svg = chart_of(simulate(RULE, [Arrival(*arrival) for arrival in LOG]), in_seconds=True).svg()
    sheet = (IMAGES.parents[1] / "static" / "throttling.css").read_text()
    styles = "\n".join(line for line in sheet.splitlines() if line.startswith(".chart"))
    inside = f'</title><style>\n{styles}\n</style><rect width="100%" height="100%" fill="#fff"/>'
    (IMAGES / "throttling.svg").write_text(svg.replace("</title>", inside, 1) + "\n")


@contextmanager
def _logged_in(browser: Browser, url: str, password: str, user: str = "operator") -> Iterator[Page]:
    with browser.new_context(base_url=url, viewport={"width": 1440, "height": 860}, locale="en-GB") as context:
        page = context.new_page()
        page.goto("/")
        page.fill("#email", f"{user}@example.com")
        page.fill("#password", password)
        page.click("text=Log in")
        yield page


def _shoot(page: Page, name: str, *, height: int = 860) -> None:
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("text=Loading…")).to_have_count(0)
    page.screenshot(
        path=IMAGES / f"{name}.png", animations="disabled", clip={"x": 0, "y": 0, "width": 1440, "height": height}
    )


def _set_up(page: Page) -> None:
    for _ in ("market area", "delivery area"):
        page.click("#next-step")
        page.fill("#id_code", "NL")
        page.fill("#id_name", "Netherlands")
        page.click("#save")
    page.goto("/dashboard/")
    expect(page.locator("#checklist")).to_be_visible()
    _shoot(page, "checklist", height=540)
    page.click("#next-step")
    page.fill("#id_name", "Intraday_Hour_Power")
    page.fill("#id_min_price", "99999")
    page.click("#save")
    page.evaluate("scrollTo(0, 0)")
    page.set_viewport_size({"width": 1440, "height": 1140})
    _shoot(page, "form", height=1140)


def _watch(page: Page) -> None:
    page.goto("/cloud-stream/viewer/?subject=energy_power_nl&start=hour")
    expect(page.locator("#messages tr").nth(20)).to_contain_text("Power")
    page.locator("#messages button").first.dispatch_event("click")  # A real click would scroll after its row.
    _shoot(page, "stream-viewer", height=640)


def _run(page: Page) -> None:
    expect(page.locator("#trades-panel tbody tr").nth(11)).to_be_attached()
    page.goto("/messages/new/")
    page.fill("#id_text", "Maintenance starts at 22:00 CET.")
    page.select_option("#id_severity", "warning")
    page.click("#save")
    page.goto("/dashboard/")
    _shoot(page, "dashboard")
    page.goto("/members/-/import/")
    page.set_input_files("#file", {"name": "members.csv", "mimeType": "text/csv", "buffer": MEMBERS})
    expect(page.locator("#confirm")).to_be_visible()
    _shoot(page, "import", height=600)
    page.click("#confirm")
    expect(page.locator("#list")).to_be_visible()
    for name, address, height in (
        ("member", "/members/BOT01/", 860),
        ("halt", "/halts/halt/?scope=area&area=NL", 340),
        ("audit", "/audit/", 480),
        ("cash", "/cash/members/BOT02/?currency=EUR", 860),
        ("auction-results", "/auction-sessions/2/results/", 860),
        ("network", "/network/", 700),
        ("risk-set", "/risk-sets/new/", 570),
    ):
        page.goto(address)
        _shoot(page, name, height=height)
    _watch(page)
    page.goto("/orders/?member=BOT01&state=open")
    page.click("#theme-switch")
    _shoot(page, "orders", height=560)


if __name__ == "__main__":
    main()
