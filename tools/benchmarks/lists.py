"""Every list page of a large exchange, through a real server, beside a page that lists nothing.

Run it with `make bench-lists`. `docs/performance.md` has the method.
"""

import argparse
import statistics
import time

import httpx
from rich.console import Console
from rich.table import Table

from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange, become

TARGET_MS = 200
BASELINE = "/search/"
PAGES = """
    /market-areas/ /delivery-areas/ /products/ /contracts/ /contracts/?state=closed&sort=-name /halts/
    /members/ /members/?q=99&sort=-name /members/M250/ /balancing-groups/ /balancing-groups/?areas=NL&page=9
    /users/ /users/?q=499&sort=email /users/?sort=-member&page=100 /cash-limits/ /cash-limits/?sort=-amount&page=9
    /messages/ /messages/?severity=critical /audit/ /audit/?q=nowhere /members/M250/history/
    /orders/ /orders/?after=500 /orders/?sort=-updated_at /orders/?state=open /orders/?state=HIBE /orders/?member=M250
    /orders/?member=M250&state=open&sort=updated_at /orders/?user=U2500 /orders/?product=Intraday_Hour_Power
    /orders/?product=GB_Half_Hour_Power /orders/?contract=3 /orders/?area=GB /orders/?client_order_id=order-77
    /orders/?last_day=2030-01-06 /orders/?first_day=2031-01-01
    /trades/ /trades/?member=M250 /trades/?contract=3 /trades/?product=Intraday_Hour_Power /trades/?market_area=GB
    /trades/?last_day=2030-01-06 /search/?q=M250 /search/?q=777 /dashboard/members/
    /throttling/ /throttling/rules/ /cash/ /volume-limits/ /risk-assignments/ /reports/
    /positions/ /trade-settlements/ /fees/ /alerts/
""".split()  # noqa: SIM905
AS_TRADER = ["/orders/", "/orders/?state=open", "/trades/", "/positions/", "/messages/", "/search/?q=777"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=7, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--database-url", help="an empty PostgreSQL database, in place of a new SQLite file")
    options = parser.parse_args()
    settings = {"DATABASE_URL": options.database_url} if options.database_url else {}

    with scratch() as data_dir, RunningExchange(data_dir, *DEMO, env=settings) as exchange:
        become(data_dir, settings)
        from tools.benchmarks.support import crowd

        crowd.fill(members=500, users=5_000, orders=options.orders)
        times = _measure(exchange, options.rounds)

    baseline = statistics.median(times["OPERATOR", BASELINE])
    table = Table("User", "Page", "Median, ms", "Slowest, ms", "Times the baseline")
    for (user, page), measured in times.items():
        median = statistics.median(measured)
        table.add_row(user, page, f"{median:.0f}", f"{max(measured):.0f}", f"{median / baseline:.1f}")
    slow = [page for (_, page), measured in times.items() if statistics.median(measured) >= TARGET_MS]
    Console(width=130).print(table, f"At or over {TARGET_MS} ms: {', '.join(slow) or 'none'}.", sep="\n", markup=False)
    raise SystemExit(bool(slow))


def _measure(exchange: RunningExchange, rounds: int) -> dict[tuple[str, str], list[float]]:
    times: dict[tuple[str, str], list[float]] = {}
    for user, pages in (("OPERATOR", [BASELINE, *PAGES]), ("TRADER01", AS_TRADER)):
        with httpx.Client(base_url=exchange.url, timeout=60, trust_env=False) as client:
            login, token = exchange.logins[user], client.get("/login/").cookies["csrftoken"]
            client.post(
                "/login/",
                data={"csrfmiddlewaretoken": token, "username": login["email"], "password": login["password"]},
            )
            for number in range(rounds + 1):  # The first round only warms the caches.
                for page in pages:
                    started = time.perf_counter()
                    client.get(page).raise_for_status()
                    if number:
                        times.setdefault((user, page), []).append((time.perf_counter() - started) * 1_000)
    return times


if __name__ == "__main__":
    main()
