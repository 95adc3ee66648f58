"""What the subjects of orders, trades and reference data say."""

from datetime import UTC, datetime, timedelta

import pytest

from markets import topics
from tests.stream.support import NL, REFERENCE, Reader, gist, nanoseconds
from tests.support.rig import HOUR, OPERATOR, START, A, B

TEN, ELEVEN = "2027-01-13 10:00-11:00", "2027-01-13 11:00-12:00"


@pytest.mark.parametrize("encoding", ["json", "proto"])
def test_every_change_of_the_public_book_is_told_and_nothing_private(live, rig, encoding):
    reader = Reader(live, encoding)
    reader.subscribe(NL)

    rig.buy(A, 10, 0, client_order_id="secret")
    rig.send(A, "modify", id=1, quantity="8")
    rig.send(A, "modify", id=1, price="-0.5")
    rig.send(A, "hibernate", id=1)
    rig.send(A, "activate", id=1)
    rig.sell(B, 12, 50, type="ICEBERG", peak=5)
    rig.buy(A, 1, 70, type="STOP", stop_price=60)
    rig.buy(A, 6, 50)
    rig.send(A, "recall", id=1)
    rig.send(OPERATOR, "cancel_trade", id=2)
    rig.send(A, "delete", id=1)

    messages = reader.take(14)
    assert [gist(message) for message in messages] == [
        ("NEW", "BID", "1", 0, 10),
        ("CHANGE", "BID", "1", 0, 8),
        ("DELETE", "BID", "1", 0, 8),
        ("NEW", "BID", "1", -0.5, 8),
        ("DELETE", "BID", "1", -0.5, 8),
        ("NEW", "BID", "1", -0.5, 8),
        ("NEW", "OFFER", "2", 50, 5),
        ("NEW", "trade", "1", 50, 5),
        ("DELETE", "OFFER", "2", 50, 5),
        ("NEW", "OFFER", "2", 50, 5),
        ("NEW", "trade", "2", 50, 1),
        ("CHANGE", "OFFER", "2", 50, 4),
        ("CHANGE", "trade", "1", 50, 5),
        ("DELETE", "trade", "2", 50, 1),
    ]
    assert [message["seq"] for message in messages] == list(range(1, 15))
    assert messages[0] == {
        "is": "Order",
        "subs": NL,
        "seq": 1,
        "ID": messages[-1]["ID"],
        "OrdID": "1",
        "UpdtAct": {},
        "Sz": 10,
        "MDQteTyp": {"Value": "FIRM"},
        "Tm": str(nanoseconds(START)),
    }
    assert gist(reader.next()) == ("DELETE", "BID", "1", -0.5, 8)
    reader.assert_quiet()


def test_orders_are_deleted_at_their_time_and_at_the_close_and_a_trade_also_after_it(live, rig):
    reader, contract = Reader(live), rig.contract(TEN)
    rig.buy(A, 1, 40, contract=contract, valid_until=START + timedelta(minutes=1))
    rig.sell(B, 2, 50, contract=contract)
    rig.buy(A, 1, 50, contract=contract)
    reader.subscribe(NL)

    rig.move_to(datetime(2027, 1, 13, 8, 55, tzinfo=UTC))
    assert [gist(m) for m in reader.take(2)] == [("DELETE", "BID", "1", 40, 1), ("DELETE", "OFFER", "2", 50, 1)]
    rig.send(OPERATOR, "cancel_trade", id=1)
    assert gist(reader.next()) == ("DELETE", "trade", "1", 50, 1)


def test_each_market_area_has_its_own_numbers_and_instruments_under_both_spellings(live, rig):
    reader = Reader(live)
    reader.subscribe(REFERENCE, startSeq=1)
    instruments = {one["ID"]: one for one in reader.cycle()}
    reader.subscribe("energy_power_trx_de", "energy_power_de", NL)

    for area in ("DE-AMP", "NL", "DE-TTG"):
        rig.buy(A, 1, 50, area=area, contract=rig.contract(TEN))

    found = sorted((m["subs"], m["seq"], m["OrdID"], instruments[m["ID"]]["Base"]) for m in reader.take(5))
    assert found == [
        ("energy_power_de", 1, "1", "DE"),
        ("energy_power_de", 2, "3", "DE"),
        (NL, 1, "2", "NL"),
        ("energy_power_trx_de", 1, "1", "DE"),
        ("energy_power_trx_de", 2, "3", "DE"),
    ]


@pytest.mark.parametrize(
    ("commodity", "market_area", "topic"),
    [
        ("gas", "CEGH-VTP", "energy_gas_cegh-vtp"),
        ("gas", "PSV", "energy_gas_others"),
        ("power", "FR", "energy_power_fr"),
        ("power", "Reference", "energy_power_others"),
        ("power", "STL_NL", "energy_power_others"),
    ],
)
def test_an_area_that_has_no_subject_of_its_own_is_among_the_others(commodity, market_area, topic):
    assert topics.of_market(commodity, market_area) == topic


@pytest.mark.parametrize("encoding", ["json", "proto"])
def test_a_cycle_lists_every_live_contract_in_each_of_its_market_areas(live, rig, encoding):
    reader = Reader(live, encoding)
    reader.subscribe(REFERENCE, startSeq=1)
    instruments = reader.cycle()

    places = dict.fromkeys((HOUR, "Intraday_Half_Hour_Power", "Intraday_Quarter_Hour_Power"), ("BE", "DE", "FR", "NL"))
    places["GB_Half_Hour_Power"] = ("GB",)
    contracts = [c for state in ("open", "pending") for c in rig.results(A, f"contracts/?state={state}&page_size=1000")]
    expected = [(c["id"], area) for c in contracts for area in places.get(c["product"], [])]
    assert sorted((one["FIID"], one["Base"]) for one in instruments) == sorted(expected)
    assert len({one["ID"] for one in instruments}) == len(expected)
    assert [one["Seq"] for one in instruments] == list(range(1, len(expected) + 1))
    ten = next(one for one in instruments if (one["FIID"], one["Base"]) == (rig.contract(TEN), "NL"))
    times = {"Start": (13, 9, 0), "End": (13, 10, 0), "StartTm": (12, 14, 0), "EndTm": (13, 8, 55)}
    for name, (day, hour, minute) in times.items():
        assert ten[name] == str(nanoseconds(datetime(2027, 1, day, hour, minute, tzinfo=UTC)))
    assert (ten["Desc"], ten["Period"], ten["CmdtyType"], ten["UOM"]) == (f"NL {HOUR} {TEN}", TEN, "POWER", "MWh")


def cycles(rig, after):
    return [data["count"] for _, data in rig.events(after=after, topic=REFERENCE)]


def test_a_cycle_goes_out_once_each_hour_whichever_process_is_first(rig):
    seq, twin = rig.seq, rig.twin()

    rig.pass_time(minutes=59, seconds=59)
    assert cycles(rig, seq) == []
    twin.pass_time(seconds=1)
    rig.pass_time(seconds=1)
    rig.buy(A, 1, 50)
    rig.restart()
    rig.buy(A, 1, 50)
    assert len(cycles(rig, seq)) == 1

    rig.pass_time(hours=1)
    assert len(cycles(rig, seq)) == 2


def test_a_new_or_moved_contract_brings_a_cycle_and_a_halt_none(live, rig):
    reader = Reader(live)
    reader.subscribe(REFERENCE)
    times = {"delivery_start": "2027-02-01T00:00:00Z", "delivery_end": "2027-03-01T00:00:00Z"}
    times |= {"opens_at": "2027-01-01T00:00:00Z", "closes_at": "2027-01-31T12:00:00Z"}

    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    made = rig.operate("POST", "contracts/", {"product": HOUR, "name": "February"} | times)
    assert [one["Base"] for one in reader.cycle() if one["Period"] == "February"] == ["BE", "DE", "FR", "NL"]

    rig.operate("PATCH", f"contracts/{made['id']}/", {"closes_at": "2027-01-30T12:00:00Z"})
    moved = {one["EndTm"] for one in reader.cycle() if one["Period"] == "February"}
    assert moved == {str(nanoseconds(datetime(2027, 1, 30, 12, tzinfo=UTC)))}
    reader.assert_quiet()


def test_a_span_becomes_an_instrument_before_its_first_block_and_stays_while_it_has_one(live, rig):
    reader, span = Reader(live), {"type": "BLOCK", "contract": rig.contract(TEN), "last_contract": rig.contract(ELEVEN)}
    reader.subscribe(NL, REFERENCE)
    rig.pass_time(minutes=1)

    rig.buy(A, 5, 50, **span)
    (instrument,) = (one for one in reader.cycle() if "SQID" in one)
    order = reader.next()
    assert (instrument["FIID"], instrument["SQID"]) == (span["contract"], span["last_contract"])
    assert int(instrument["End"]) - int(instrument["Start"]) == 2 * 3_600 * 10**9
    assert (order["ID"], order["ExecInst"]) == (instrument["ID"], "ALL_OR_NONE")

    rig.send(A, "delete", id=1)
    rig.buy(A, 5, 50, **span)
    assert [message["is"] for message in reader.take(2)] == ["Order", "Order"]
    rig.pass_time(hours=1)
    assert [one["ID"] for one in reader.cycle() if "SQID" in one] == [instrument["ID"]]

    reader.unsubscribe(NL)
    rig.send(A, "delete", id=2)
    rig.pass_time(hours=1)
    assert [one for one in reader.cycle() if "SQID" in one] == []


def test_spans_that_come_soon_after_a_cycle_share_the_next_even_if_gone_and_after_a_restart(rig):
    (count,), seq = cycles(rig, 0)[-1:], rig.seq
    for hour in range(11, 16):
        last = rig.contract(f"2027-01-13 {hour}:00-{hour + 1}:00")
        order = rig.buy(A, 5, 50, type="BLOCK", contract=rig.contract(TEN), last_contract=last)
    rig.send(A, "delete", id=order["id"])
    rig.restart()

    rig.pass_time(milliseconds=10 * count - 1)
    assert cycles(rig, seq) == []
    rig.pass_time(milliseconds=1)
    rig.pass_time(minutes=1)
    assert cycles(rig, seq) == [count + 5]


def test_a_refused_basket_announces_no_span(rig):
    block, seq = rig.order(type="BLOCK", contract=rig.contract(TEN), last_contract=rig.contract(ELEVEN)), rig.seq

    assert rig.send(A, "basket", execution="VALID", items=[block, rig.order(price="0.001")]).status == 422
    rig.buy(A, 1, 50)
    rig.pass_time(minutes=1)

    assert cycles(rig, seq) == []
