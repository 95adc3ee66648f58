import asyncio
from contextlib import asynccontextmanager
from datetime import timedelta
from decimal import Decimal

import pytest

from base.errors import UNAVAILABLE
from m7client import BookKey, LinearBid, NewEpoch, Refused, Rest, Session, clock
from sandbox.reset import first_start
from tests.client.support import ROOT, Line, aside, run, sandbox_of, until
from tests.support.rig import OPERATOR, A, B
from throttling.models import StatusChange
from trading.gateway.books.channels import BookChannels

RULE = {"window": 10, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1}


@pytest.fixture
def connect(live, rig):
    @asynccontextmanager
    async def connect(user=A, **options):
        async with (
            Line(live.url) as line,
            Rest(line.url, rig.logins[user]["token"]) as rest,
            Session(rest, **options) as session,
        ):
            yield line, session

    return connect


def test_rest_pages_through_a_list_raises_refusals_and_enters_once_when_an_answer_is_lost(live, rig):
    async def scenario():
        async with Line(live.url) as line, Rest(line.url, rig.logins[A]["token"]) as rest:
            assert await rest.all("contracts/", page_size=100) == await rest.all("contracts/")
            with pytest.raises(Refused, match="tick") as refused:
                await rest.call("POST", "orders/", rig.order(price=Decimal("50.001")))
            assert (refused.value.status, refused.value.code) == (422, 1125)

            line.cut_before("201 Created")
            order = await rest.enter(**rig.order(price=Decimal("5E+1")))

            assert line.has_sprung
            assert [(each["id"], each["price"]) for each in await rest.all("orders/")] == [(order.id, "50.00")]

    run(scenario)


def test_a_command_whose_reply_is_lost_is_applied_once(connect, rig):
    async def scenario():
        async with connect() as (line, session):
            line.cut_before('"status":201')
            order = await session.enter(**rig.order())
            line.cut_before('"results"')
            await session.basket("VALID", [rig.order(price=40), rig.order(price=41)])
            line.cut_before('"trades"')
            with pytest.raises(Refused) as stale:
                await session.change("modify", order, price=45)
            assert (stale.value.status, line.has_sprung) == (409, True)
            await until(lambda: session.orders[order.id].price == 45)

    run(scenario)
    orders = rig.results(A, "orders/")
    assert [(each["price"], each["revision"]) for each in orders] == [("45.00", 2), ("40.00", 1), ("41.00", 1)]


def test_what_happened_during_an_outage_arrives_once(connect, rig):
    frames = []

    async def scenario():
        async with connect(on_frame=frames.append) as (line, session):
            await session.watch(key := BookKey(rig.hour, "NL"))
            order = await session.enter(**rig.order(quantity=5))
            await until(lambda: key in session.books)
            line.is_down = True
            line.cut()
            await until(lambda: not session.books)
            await aside(rig.sell, B, 2, 50)
            line.is_down = False

            await until(lambda: session.orders[order.id].quantity == 3 and key in session.books)
            assert session.books[key].bids == [(order.id, 50, 3)]

    run(scenario)
    assert [frame["data"]["quantity"] for frame in frames if frame["type"] == "trade"] == ["2.0"]
    assert rig.states() == ["ACTI", "IACT"]


@pytest.mark.parametrize("frames", ["AMP:0 1 2 TTG:0 3 1 2 3", "AMP:0 TTG:2 3 1 2 3"])
def test_two_areas_of_one_book_miss_nothing_however_their_streams_interleave(frames):
    session, book = Session(None), {"contract": 1, "market_area": "DE"}
    entries = [{"id": n, "price": "50", "quantity": "1"} for n in (1, 2, 3)]
    for area in ("AMP", "TTG"):
        asyncio.run(session.watch(BookKey(1, area)))

    for area, _, seq in (each.rpartition(":") for each in frames.split()):
        if area:
            data = book | {"seq": int(seq), "bids": entries[: int(seq)], "asks": []}
            session._take({"type": "snapshot", "ref": [1, area, None], "data": data})
        else:
            data = book | entries[int(seq) - 1] | {"action": "add", "side": "BUY"}
            session._take({"type": "book", "seq": int(seq), "data": data})

    assert [[entry.id for entry in each.bids] for each in session.books.values()] == [[1, 2, 3]] * 2


@pytest.mark.parametrize("has_both_snapshots", [True, False])
@pytest.mark.parametrize("areas", [("DE-AMP", "DE-TTG"), ("DE-TTG", "DE-AMP")])
def test_an_area_stays_up_to_date_when_another_of_its_market_area_is_no_longer_watched(
    connect, rig, areas, has_both_snapshots
):
    async def scenario():
        async with connect() as (_, session):
            kept, dropped = (BookKey(rig.hour, area) for area in ("DE-AMP", "DE-TTG"))
            await session.book(rig.hour, areas[0])
            await session.watch(BookKey(rig.hour, areas[1]))
            if has_both_snapshots:
                await session.sync()

            await session.unwatch(dropped)
            await session.enter(**rig.order(area="DE-AMP"))

            await session.sync()
            assert session.books[kept].bids

    run(scenario)


@pytest.mark.parametrize("lost", [{"_seq": 10**9}, {"epoch": "another"}])
def test_a_history_that_the_exchange_does_not_have_is_replaced_by_a_snapshot(connect, rig, lost):
    async def scenario():
        async with connect() as (line, session):
            order = await session.enter(**rig.order())
            line.is_down = True
            line.cut()
            await until(lambda: not session._connection.socket)
            vars(session._connection).update(lost)
            session.orders = {99: order}
            line.is_down = False

            await until(lambda: list(session.orders) == [order.id])

    run(scenario)


def test_a_reset_ends_a_sleep_and_a_waiting_command_and_the_session_goes_on(connect, live, rig):
    rig.set_rules(A, short=RULE)
    first_start.keep(rig.clock, has_bots=False)

    async def scenario():
        async with connect() as (_, session), sandbox_of(live).rest(OPERATOR) as operator:
            book = await session.book(rig.hour, "NL")
            orders = [await session.enter(**rig.order()) for _ in range(4)]
            auction, *_ = await operator.auction_sessions("DA", "open")
            waiting = asyncio.gather(
                session.change("delete", orders[0]),
                session.bid(auction, [LinearBid("TM001-T01", "NL", {1: auction.curve((40, 5))})]),
                session.sleep(timedelta(hours=1)),
                return_exceptions=True,
            )
            await session.sync()
            assert len(book.bids) == 4

            await operator.reset()

            assert [type(error) for error in await waiting] == [NewEpoch] * 3
            assert (session.orders, (await session.book(rig.hour, "NL")).bids) == ({}, [])
            assert (await session.enter(**rig.order())).id == orders[0].id
            assert list(session.orders) == [orders[0].id]

    run(scenario)


def test_only_an_orderly_end_spares_the_orders_the_disconnect_action(connect, rig):
    async def scenario():
        async with connect(disconnect_action="HIBE_USER_ORDERS") as (_, session):
            await session.enter(**rig.order())
        async with connect() as (_, watcher):
            assert [order.state for order in watcher.orders.values()] == ["ACTI"]
            with pytest.raises(ZeroDivisionError):
                async with connect(disconnect_action="HIBE_USER_ORDERS"):
                    raise ZeroDivisionError
            await until(lambda: [order.state for order in watcher.orders.values()] == ["HIBE"])

    run(scenario)


def test_a_silent_connection_is_given_up_and_a_beating_one_is_answered(connect, rig, monkeypatch):
    monkeypatch.setattr("m7client.connection.HEARTBEAT_TIMEOUT", 2)

    async def scenario():
        async with connect() as (_, session):
            silent = session._connection.socket
            monkeypatch.setattr("members.sockets.HEARTBEAT_SECONDS", 0.05)
            beating = await until(lambda: session._connection.socket is not silent and session._connection.socket)
            await asyncio.sleep(2.2)
            assert session._connection.socket is beating

    run(scenario)


def test_a_restricted_member_waits_for_its_release(connect, rig, monkeypatch):
    rig.set_rules(A, short=RULE)
    monkeypatch.setattr(clock, "LONGEST_PAUSE_SECONDS", 0.01)

    async def scenario():
        async with connect() as (_, session):
            await session.enter(**rig.order())
            for _ in range(4):  # Another program of the member's uses up the headroom.
                await aside(rig.buy, A, 1, 40)
            entry = asyncio.create_task(session.enter(**rig.order(price=45)))
            await until(lambda: session._pacer._headroom == 0)
            rig.pass_time(seconds=12)
            assert (await entry).price == 45

    run(scenario)
    assert len(rig.states()) == 6


def test_commands_wait_for_headroom_and_the_member_is_never_warned(connect, rig, monkeypatch):
    rig.set_rules(A, short=RULE)
    monkeypatch.setattr(clock, "LONGEST_PAUSE_SECONDS", 0.01)
    started = rig.clock.at

    async def scenario():
        async with connect() as (_, session):
            entries = asyncio.gather(*(session.enter(**rig.order()) for _ in range(10)))
            for count in (4, 8):
                await until(lambda count=count: len(session.orders) == count)
                await asyncio.sleep(0.1)
                rig.pass_time(seconds=10)
            await entries

    run(scenario)
    seconds = [order["entered_at"][17:19] for order in rig.results(A, "orders/")]
    assert (started.second, seconds) == (0, ["00"] * 4 + ["10"] * 4 + ["20"] * 2)
    assert not StatusChange.objects.exists()


def test_a_session_whose_access_has_ended_says_so_rather_than_trying_forever(connect, live, rig):
    async def scenario():
        with pytest.raises(Refused, match="valid API token"):
            async with Rest(live.url, "wrong") as rest, Session(rest):
                pass
        async with connect() as (_, session):
            await aside(rig.request, OPERATOR, "POST", f"users/{A}/suspend/")
            await until(lambda: not session._connection.socket)
            with pytest.raises(Refused, match="suspended"):
                await session.connected()

    run(scenario)


def test_the_guides_example_runs(live, rig, monkeypatch, capsys):
    guide = (ROOT / "docs" / "client.md").read_text()
    monkeypatch.setenv("M7_URL", live.url)
    monkeypatch.setenv("M7_TOKEN", rig.logins[A]["token"])

    monkeypatch.setattr("logging.basicConfig", lambda **_: None)

    exec(guide.partition("```python")[2].partition("```")[0], {})

    assert (capsys.readouterr().out, rig.states()) == ("ACTI 46.00\n", ["ACTI"])


def test_a_misspelt_filter_an_instant_with_no_zone_and_an_unknown_book_are_named(connect, live, rig):
    async def scenario():
        async with Rest(live.url, rig.logins[A]["token"]) as rest:
            with pytest.raises(ValueError, match="contracts/ has no filter prodcut, sate"):
                await rest.contracts(prodcut="Gas_Hour", sate="open")
            with pytest.raises(ValueError, match="needs a time zone"):
                await rest.positions(start=rig.clock.at.replace(tzinfo=None))
            with pytest.raises(RuntimeError, match="async with"):
                await Session(rest).sync()
        async with connect() as (_, session):
            with pytest.raises(Refused, match="XX"):
                await session.book(rig.hour, "XX")
            good, bad = await session.basket("NONE", [rig.order(), rig.order(price="0.001")])
            assert (await session.book(rig.hour, "NL")).bids == [(good.id, 50, 1)]
            assert bad.code == 1125

    run(scenario)


def test_a_loop_that_only_polls_a_book_lets_other_tasks_run(connect, rig):
    async def scenario():
        async with connect() as (_, session):
            await session.book(rig.hour, "NL")
            other = asyncio.create_task(asyncio.sleep(0))
            for _ in range(3):
                await session.book(rig.hour, "NL")
            assert other.done()

    run(scenario)


def test_a_book_that_the_exchange_is_too_busy_for_is_asked_for_again(connect, rig, monkeypatch):
    join, busy = BookChannels.join, [UNAVAILABLE(cause="it is busy")]

    def join_when_free(*arguments, **options):
        if busy:
            raise busy.pop()
        return join(*arguments, **options)

    monkeypatch.setattr(BookChannels, "join", join_when_free)

    async def scenario():
        async with connect() as (_, session):
            await session.watch(key := BookKey(rig.hour, "NL"))
            await session.sync()
            assert (busy, list(session.books)) == ([], [key])

    run(scenario)
