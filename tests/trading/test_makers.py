"""Each maker's spread, size and time in the market. The clock starts at 16:00 in Berlin."""

from datetime import timedelta

from operations.housekeeping import keep_house
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from tests.webgui.support import text_of
from trading.makers import queries
from trading.models import QuoteTime

TODAY, TOMORROW = "2027-01-12", "2027-01-13"


def quote(rig, *prices, user=A, area="NL", contract=None):
    """Each pair of prices is a quote that bids for 5 MW and asks for 10."""
    quotes = [
        {"contract": (contract or rig.hour) - earlier, "area": area}
        | {"bid": {"price": bid, "quantity": 5}, "ask": ask and {"price": ask, "quantity": 10}}
        for earlier, (bid, ask) in enumerate(prices)
    ]
    return rig.send(user, "quote", quotes=quotes)


def figures(rig, query=""):
    rows = rig.results(OPERATOR, f"market-makers/?{query}")
    return [(row["member"], row["spread"], row["size"], row["quoted_seconds"]) for row in rows]


def test_the_averages_are_weighted_by_the_time_with_two_active_sides(rig):
    ask = quote(rig, (49, 51))["results"][0]["ask"]["id"]
    quote(rig, (40, None), user=B)
    rig.pass_time(minutes=10)
    assert quote(rig, (45, 55), (50, 50)).status == 422  # The first quote is undone with the second.
    quote(rig, (49, 50))
    rig.pass_time(minutes=10)
    rig.sell(B, 2, 49)
    rig.pass_time(minutes=10)
    rig.send(A, "hibernate", id=ask)
    rig.pass_time(minutes=10)
    rig.send(A, "activate", id=ask)
    rig.pass_time(minutes=20)

    # The spread was 2 for 10 minutes and 1 for 40. The smaller side was 5 for 20 minutes and 3 for 30.
    # One hour was open from midnight to 16:55, six to 17:00, and tomorrow's 24 from 15:00: 10,015 minutes.
    expected = {"day": TODAY, "member": "TM001", "balancing_group": "TM001-BG", "product": HOUR, "currency": "EUR"}
    expected |= {"spread": "1.20", "size": "3.8", "quoted_seconds": 3_000}
    in_one_area = {"open_seconds": 600_900, "percent_quoted": "0.50"}
    in_all_four = {"open_seconds": 2_403_600, "percent_quoted": "0.12"}
    assert rig.results(OPERATOR, "market-makers/?market_area=NL") == [expected | in_one_area]
    assert rig.results(OPERATOR, "market-makers/") == [expected | in_all_four]
    for query in ("member=TM002", f"product={QUARTER}", "market_area=BE", f"day={TOMORROW}", "day=2027-01-11"):
        assert figures(rig, query) == [], query
    page = rig.browser(OPERATOR)
    assert f"TM001 TM001-BG {HOUR} 1.20 EUR 3.8 MW 0.50% 0:50 166:55" in text_of(
        page.get("/market-makers/?market_area=NL")
    )
    assert (
        f"{TODAY},TM001,TM001-BG,{HOUR},EUR,1.20,3.8,0.12" in page.get("/market-makers/?export=csv").getvalue().decode()
    )
    assert "TM001-BG" not in text_of(page.get("/market-makers/?day=0001-01-01"))
    assert rig.refused("GET", "market-makers/?day=0001-01-01") == (102, "day")


def test_a_quote_counts_on_each_day_until_its_close_whichever_process_ends_it(rig):
    closing = rig.contract("2027-01-13 01:00-02:00")
    quote(rig, (49, 51), contract=closing)
    rig.pass_time(hours=1)
    quote(rig, (49, 50), contract=closing)
    rig.pass_time(hours=1)
    quote(rig.twin(), (49, 52), contract=closing)
    rig.pass_time(hours=6, minutes=30)

    # The spread was 2 for an hour, 1 for another, and 3 for the six up to midnight.
    today = [("TM001", "2.625", "5.0", 8 * 3_600)]
    assert (figures(rig, f"day={TODAY}"), figures(rig)) == (today, [("TM001", "3.00", "5.0", 30 * 60)])
    rig.pass_time(hours=2)
    assert rig.states() == ["IACT", "IACT"]
    assert (figures(rig, f"day={TODAY}"), figures(rig)) == (today, [("TM001", "3.00", "5.0", 55 * 60)])


def test_too_many_standing_quotes_need_a_filter(rig, monkeypatch):
    monkeypatch.setattr(queries, "MAX_STANDING_SIDES", 2)
    quote(rig, (49, 51))
    quote(rig, (48, 52), user=B)
    rig.pass_time(minutes=1)

    assert rig.request(OPERATOR, "GET", "market-makers/").refusal == (422, 92360)
    assert "Name a member or a product." in text_of(rig.browser(OPERATOR).get("/market-makers/"))
    assert figures(rig, "member=TM002") == [("TM002", "4.00", "5.0", 60)]


def test_the_sums_are_kept_as_long_as_the_reports(rig, settings):
    quote(rig, (49, 51))
    rig.pass_time(minutes=1)
    rig.send(A, "withdraw_quotes")
    kept = QuoteTime.objects.get()
    kept.day -= timedelta(days=settings.REPORT_RETENTION_DAYS + 1)
    kept.save(force_insert=True)

    keep_house(rig.journal)

    assert [str(row.day) for row in QuoteTime.objects.all()] == [TODAY]
