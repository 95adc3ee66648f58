"""The bots quote every open book, trade with each other and with members, and get over what operators do."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from statistics import mean

import pytest
from django.db import transaction
from django.db.models import F

from auctions.setup.actions.auctions import delete_auction
from base.units import ONE, price_text
from markets import quarters
from markets.listing import Listing
from markets.models import Capacity, Product
from markets.network import queries
from markets.network.borders import Network
from reference import kinds
from sandbox.bots import joining, traders
from sandbox.demo.market import BOTS, MAKERS
from sandbox.scenarios.scenario import Outage, Weather
from tests.members.connections.support import USER, connect
from tests.reports.surveillance.support import scanned
from tests.sandbox.bots.support import AFTERNOON, HOUR, MINUTE, join, middle, open_books, quotes, refused, rejoin
from tests.support.live import Live, eventually
from tests.support.network import set_capacity, span_of
from tests.support.rig import OPERATOR, QUARTER, A
from throttling.models import StatusChange
from trading.models import Order, Trade

EVENING = "2027-01-12 19:00-20:00"


@pytest.fixture
def start():
    return AFTERNOON


@pytest.fixture(autouse=True)
def _the_bots_are_never_refused_or_throttled(rig):
    before = refused()
    yield
    assert refused() == before
    assert not StatusChange.objects.exists()


def assert_no_arbitrage(rig):
    """No contract can be bought for less than its parts can be sold, or the reverse, at home or over a border."""
    best, by_delivery = quotes(), {}
    for (key, area), contract in open_books(rig).items():
        if contract.product.commodity == "power":
            by_delivery[area, quarters.covering(contract.delivery_start, contract.minutes)] = best[key, area]
    compared = 0
    for (area, span), (bid, ask, _) in by_delivery.items():
        for size in (1, 2):
            parts = [by_delivery.get((area, span[n : n + size])) for n in range(0, len(span), size)]
            if len(parts) > 1 and all(parts):
                assert bid < mean(part[1] for part in parts)
                assert ask > mean(part[0] for part in parts)
                compared += 1
        usages = queries.usages(span).values() if area == "NL" else ()
        for border in rig.journal.references[Network].open_for(quarters.start_of(span[0]), rig.clock.now()):
            for link, spare in zip((1, -1), border.spare_in(usages), strict=True) if usages else ():
                source, target = (border.from_area, border.to_area)[::link]
                assert spare < ONE // 10 or by_delivery[target, span][0] < by_delivery[source, span][1]
    assert compared > 100


def test_every_book_is_quoted_around_the_day_ahead_price_and_better_toward_delivery(rig):
    join(rig, weather=Weather(volatility=0))

    books, best = open_books(rig), quotes()
    assert best.keys() == books.keys()
    assert {area for _, area in best} == {"NL", "DE", "BE", "FR", "GB", "TTF", "THE", "NBP"}
    published = rig.results(A, "auction-sessions/?auction=DA&state=published")
    today = min(published, key=lambda session: session["periods"][0]["start"])
    prices = rig.get(A, f"auction-sessions/{today['id']}/results/")["prices"]
    day_ahead = {(each["bidding_level"], each["period"]): Decimal(each["price"]) * ONE for each in prices}
    by_lead = defaultdict(list)
    for (key, area), contract in books.items():
        if contract.product.name == QUARTER:
            bid, ask, quantity = best[key, area]
            period = 57 + (contract.delivery_start - AFTERNOON) // quarters.QUARTER_HOUR
            assert bid < day_ahead[area, period] < ask < bid + 5 * ONE
            by_lead[(contract.delivery_start - AFTERNOON) // (3 * HOUR)].append((ask - bid, quantity))
    spreads, quantities = ([mean(each[n] for each in by_lead[lead]) for lead in range(3)] for n in (0, 1))
    assert spreads[0] < spreads[1] < spreads[2]
    assert quantities[0] > quantities[1] > quantities[2]


def test_two_hours_make_an_honest_market_with_no_free_profit(rig):
    driver = join(rig, seed=1)
    book = rig.contract("2027-01-12 16:00-17:00"), "NL"
    full = Capacity.objects.filter(flow=F("forward")).values_list("interconnector", "start")
    full_after_the_auction, prices = set(full.all()), []

    for _ in range(4):
        prices.append(middle(book))
        driver.advance(timedelta(minutes=30))
        assert quotes().keys() == open_books(rig).keys()
        assert_no_arbitrage(rig)

    assert max(prices) - min(prices) > ONE
    trades = Trade.objects.all()
    assert trades.count() > 2 * 5_000 / 24
    assert set(trades.values_list("market_area", flat=True)) == {"NL", "DE", "BE", "FR", "GB", "TTF", "THE", "NBP"}
    power = trades.filter(contract__product__name=QUARTER).values_list("executed_at", "contract__delivery_start")
    leads = [(start - at) // (2 * HOUR) for at, start in power]
    assert leads.count(0) > leads.count(1) > leads.count(3) > 0
    assert trades.exclude(other_market_area=None).count() > 50
    assert set(full.all()) - full_after_the_auction
    assert Capacity.objects.filter(flow__gt=0, flow__lt=F("forward")).exists()
    assert set(Order.objects.values_list("type", flat=True)) == {"QUOTE", "LIMIT", "ICEBERG", "STOP", "BLOCK"}
    assert Order.objects.filter(state="ACTI").count() < 5 * len(open_books(rig)), "nothing piles up"
    assert not trades.filter(buy_member=F("sell_member")).exists()
    assert scanned(rig) == []
    assert {row["member"] for row in rig.results(OPERATOR, "market-makers/")} == set(MAKERS)


def test_a_member_trades_with_the_bots_and_a_swept_book_is_quoted_again_within_a_minute(rig):
    driver, contract = join(rig), rig.contract(EVENING)
    rig.set_limit(A, "100000000")
    _, ask, _ = quotes()[contract, "NL"]

    fills = rig.buy(A, 999, 999, contract=contract, restriction="IOC").fills

    assert sum(Decimal(quantity) for quantity, _ in fills) >= 20
    assert Decimal(fills[0][1]) <= Decimal(price_text(ask))
    assert (contract, "NL") not in quotes()
    driver.advance(MINUTE)
    assert (contract, "NL") in quotes()


def test_an_outage_lifts_prices_at_once_and_draws_power_in(rig):
    outage = Outage(AFTERNOON + MINUTE, AFTERNOON + 7 * HOUR, "NL", 1_500)
    driver = join(rig, weather=Weather(volatility=0), outages=(outage,))
    during, after = (rig.contract(EVENING), "NL"), (rig.contract("2027-01-12 22:00-23:00"), "NL")
    driver.advance(timedelta(seconds=59))
    before = middle(during), middle(after)

    driver.advance(timedelta(seconds=1))

    assert middle(during) - before[0] > 10 * ONE, "four areas share at most 60 EUR"
    assert middle(after) == before[1]
    assert Trade.objects.filter(executed_at=outage.at, buy_area="NL").exclude(sell_area="NL").exists()
    assert_no_arbitrage(rig)

    wide = dict.fromkeys(("DE>NL", "BE>NL", "FR>BE", "FR>DE"), 9_000)
    set_capacity(rig, wide, span=span_of(rig, during[0]))
    assert Trade.objects.filter(buy_member__in=MAKERS, sell_member__in=MAKERS).exists()
    assert not Trade.objects.filter(buy_member=F("sell_member")).exists()


@pytest.mark.parametrize("halt", [{"scope": "market"}, {"scope": "area", "area": "NL"}])
def test_the_bots_quote_again_after_a_halt_and_go_on_after_a_cut(rig, halt):
    driver = join(rig)
    rig.operate("POST", "halts/", halt)
    set_capacity(rig, {"NL>DE": 0, "DE>NL": 0, "FR>DE": 0}, span=span_of(rig, rig.contract(EVENING)))
    driver.advance(2 * MINUTE)
    assert "NL" not in {area for _, area in quotes()}

    rig.operate("POST", "halts/resume/", halt)
    driver.advance(MINUTE)

    assert quotes().keys() == open_books(rig).keys()
    assert not Order.objects.filter(state="HIBE").exists()
    assert_no_arbitrage(rig)


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 20, tzinfo=UTC)])
def test_the_repeated_hour_is_quoted_twice_but_gets_no_block(rig, monkeypatch):
    monkeypatch.setattr(traders, "BLOCK_CHANCE", 256)

    join(rig)

    assert quotes().keys() == open_books(rig).keys()
    starts = {name[11:16] for name in Order.objects.filter(type="BLOCK").values_list("contract__name", flat=True)}
    assert starts == {f"{hour:02}:00" for hour in range(3, 24)}


def test_a_suspended_bot_sends_nothing_and_the_others_go_on(rig):
    driver = join(rig)
    rig.switch(kinds.MEMBERS, "BOT01", "suspend")
    last = Order.objects.latest("id").id

    driver.advance(10 * MINUTE)  # The other maker has both sides of each book, so only a move in price brings orders.

    assert set(Order.objects.filter(id__gt=last).values_list("user", flat=True)) == {"BOT02", "BOT03", "BOT04"}


def test_a_demo_like_that_of_the_first_release_is_quoted_within_its_tighter_rules(rig):
    for code in list(rig.journal.references[Network].borders):
        rig.switch(kinds.INTERCONNECTORS, code, "delete")
    rig.act(delete_auction, name="DA")
    with rig.journal.turn() as turn:
        Product.objects.update(allows_quotes=False)
        turn.reference_changed(Listing)
    for bot in BOTS:
        rig.set_rules(bot, {"window": 10, "l1": 500, "l2": 1_000, "tolerance": 5, "cooldown": 5})
    old = rig.buy("BOT01", 1, 1, contract=rig.contract(EVENING)), rig.buy("BOT02", 1, 1, contract=rig.contract(EVENING))

    join(rig).advance(2 * MINUTE)

    assert quotes().keys() == open_books(rig).keys()
    assert [rig.stored(order)["state"] for order in old] == ["IACT", "IACT"]
    assert Trade.objects.exists()
    assert not Capacity.objects.exists()
    assert not Order.objects.filter(type="QUOTE").exists()


def test_a_restart_changes_nothing_and_another_seed_gives_another_market(rig):
    def played(seed, *, restarts):
        fresh = transaction.savepoint()
        join(rig, seed=seed).advance(2 * MINUTE)
        if restarts:
            rig.restart()
            rejoin(rig)
        rig.exchange.driver.advance(3 * MINUTE)
        orders = list(Order.objects.order_by("id").values_list("contract", "price", "filled", "state", "updated_at"))
        transaction.savepoint_rollback(fresh)
        rig.clock.at = AFTERNOON
        rig.restart()
        return orders

    assert played(1, restarts=False) == played(1, restarts=True) != played(2, restarts=False)


def test_the_bots_wait_for_the_start_that_fires_what_a_crash_has_left(transactional_db, rig):
    generous = rig.buy(A, 1, 900, contract=rig.contract(EVENING))
    connect(rig, A, USER, "lost in a crash")
    rig.restart()
    joining.join(rig.exchange.driver.moves)

    with Live(rig):
        eventually(lambda: quotes().keys() == open_books(rig).keys())

    assert Order.objects.values_list("state", "filled").get(id=generous["id"]) == ("HIBE", 0)
