"""Schedules of phases, the timer, and operators' switches. What orders do in each phase is tested with matching."""

from datetime import UTC, datetime, timedelta

import pytest

from markets.models import Contract, ContractPhase
from markets.phases import schedule, timer
from markets.phases.state import Phases
from markets.phases.switching import switch
from reference import kinds
from tests.reference.test_files import counts, export, upload
from tests.support.rig import HOUR, OPERATOR, START, A, B

OPENING = "AUCT open, CONT open+15, BALA close-30"
NEXT_OPENING = datetime(2027, 1, 13, 14, tzinfo=UTC)
"""The hours of 14 January open at 15:00 in Berlin on the day before."""


def after(minutes, start=START):
    return (start + timedelta(minutes=minutes)).strftime("%Y-%m-%dT%H:%M:%SZ")


def give_schedule(rig, **fields):
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    rig.operate("PATCH", f"products/{HOUR}/", fields)
    rig.switch(kinds.PRODUCTS, HOUR, "activate")


def course(rig, contract=None, area="NL"):
    phases = rig.get(A, f"contracts/{contract or rig.hour}/phase/")["phases"]
    return next((each["phase"], each["ends_at"], each["next_phase"]) for each in phases if each["market_area"] == area)


def in_memory(rig, contract, area="NL"):
    with rig.journal.turn() as turn:
        return turn.live_state(Phases).of(contract, area)


def path(contract):
    return f"contracts/{contract}/phase/"


def next_hour(rig):
    return Contract.objects.filter(product__name=HOUR, opens_at=NEXT_OPENING).latest("delivery_start")


@pytest.mark.parametrize(
    ("text", "minutes_open", "starts"),
    [
        ("", 60, [(0, "CONT")]),
        (OPENING, 60, [(0, "AUCT"), (15, "CONT"), (30, "BALA")]),
        (OPENING, 40, [(0, "AUCT"), (10, "BALA")]),
        (OPENING, 20, [(0, "BALA")]),
        ("AUCT open, CONT open+15", 10, [(0, "AUCT"), (9, "CLSD")]),
        ("CONT open, AUCT close-10", 60, [(0, "CONT"), (50, "AUCT"), (59, "CLSD")]),
        (f"{OPENING}; BE, NL: SDAT open", 60, [(0, "SDAT")]),
        ("DE: SDAT open", 60, [(0, "CONT")]),
    ],
)
def test_a_schedule_is_laid_over_a_contracts_life(text, minutes_open, starts):
    found = schedule.timeline(text, "NL", START, START + timedelta(minutes=minutes_open))

    assert [((at - START) // timedelta(minutes=1), phase) for at, phase in found.starts] == starts


def test_a_faulty_schedule_is_refused_with_its_cause(rig):
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    for text, cause in {
        "AUCT at noon": "has 'AUCT at noon' where a step",
        "CONT open,": "has '' where a step",
        "CALL open": "the phase 'CALL'",
        "CONT open+5": "at the opening",
        "CONT open, BALA close-0": "at the close",
        "AUCT open, BALA close-30, CONT open+15": "CONT is not after BALA",
        "CONT open, SDAT close-5, BALA close-30": "BALA is not after SDAT",
        "CONT open, CONT open+5": "twice in a row",
        "CONT open; AUCT open": "two schedules for all",
        "NL: CONT open; NL: AUCT open": "two schedules for NL",
        ": CONT open": "before each colon",
        "GB: CONT open": "names GB",
    }.items():
        error = rig.request(OPERATOR, "PATCH", f"products/{HOUR}/", {"phases": text}).error
        assert (error["field"], cause in error["message"]) == ("phases", True), error
    assert not ContractPhase.objects.exists()


def test_a_contract_opens_in_its_auction_and_follows_its_schedule_to_the_close(rig):
    give_schedule(rig, phases=f"{OPENING}; DE: CONT open")
    contract, twin = next_hour(rig), rig.twin()
    balancing_at = after(-30, contract.closes_at)
    assert (course(rig, contract.id), in_memory(twin, contract.id)) == (
        ("AUCT", after(15, NEXT_OPENING), "CONT"),
        "AUCT",
    )
    assert course(rig, contract.id, "DE") == ("CONT", None, "CLSD")

    seq = rig.seq
    rig.move_to(NEXT_OPENING)
    opened = next(data for _, data in rig.events(after=seq, type="contract") if data["id"] == contract.id)
    assert opened == rig.get(A, f"contracts/{contract.id}/")
    assert [(each["market_area"], each["phase"]) for each in opened["phases"]] == [
        (a, "AUCT") for a in ("BE", "FR", "NL")
    ]
    buy, _ = rig.buy(A, 1, 50, contract=contract.id), rig.sell(B, 1, 50, contract=contract.id)
    assert rig.stored(buy)["state"] == "ACTI"
    rig.pass_time(minutes=14)
    with rig.journal.turn() as turn:
        assert rig.journal.next_due(turn, by=NEXT_OPENING + timedelta(hours=1)) == NEXT_OPENING + timedelta(minutes=15)
    rig.send(A, "delete", id=buy["id"])

    rig.pass_time(minutes=1)
    assert (course(rig, contract.id), in_memory(twin, contract.id)) == (("CONT", balancing_at, "BALA"), "CONT")

    rig.restart()
    rig.move_to(contract.closes_at - timedelta(minutes=30))
    assert course(rig, contract.id) == ("BALA", None, "CLSD")
    told = [each["text"] for _, each in rig.events(after=seq, type="message") if each["id"] == 77]
    assert any(f"{contract.name} is now in its balancing phase in NL" in text for text in told)

    rig.move_to(contract.closes_at)
    assert not ContractPhase.objects.filter(contract=contract.id).exists()
    with twin.journal.turn() as turn:
        assert contract.id not in turn.live_state(Phases).books


def test_a_contract_that_is_made_or_moved_by_hand_follows_the_schedule(rig):
    give_schedule(rig, phases=OPENING)
    times = {"opens_at": after(0), "closes_at": after(120)}
    delivery = {"delivery_start": after(600), "delivery_end": after(720)}
    made = rig.operate("POST", "contracts/", {"product": HOUR, "name": "Two hours", **times, **delivery})["id"]
    assert course(rig, made) == ("AUCT", after(15), "CONT")

    rig.pass_time(minutes=15)
    rig.operate("PATCH", f"contracts/{made}/", {"closes_at": after(180)})
    assert course(rig, made) == ("CONT", after(150), "BALA")

    give_schedule(rig, phases="")
    assert course(rig, made) == course(rig, next_hour(rig).id) == ("CONT", None, "CLSD")


def test_a_file_sets_a_schedule_and_a_blank_cell_clears_it(rig):
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    blank = export(rig, "products")

    assert counts(upload(rig, "products", f'name,phases\n{HOUR},"CONT open; NL, BE: SDAT open"\n')) == (0, 1, 0)
    assert (course(rig)[0], counts(upload(rig, "products", export(rig, "products")))[1]) == ("SDAT", 0)
    assert (counts(upload(rig, "products", blank))[1], course(rig)[0]) == (1, "CONT")


def test_a_deleted_product_leaves_no_phase_behind(rig):
    fields = {name: value for name, value in rig.get(A, f"products/{HOUR}/").items() if not name.startswith("m7")}
    rig.operate("POST", "products/", fields | {"name": "Phased", "phases": OPENING})
    assert ContractPhase.objects.exists()

    rig.switch(kinds.PRODUCTS, "Phased", "deactivate")
    rig.switch(kinds.PRODUCTS, "Phased", "delete")

    assert not ContractPhase.objects.exists()


def test_phases_that_a_stop_has_missed_are_skipped_in_bounded_turns(rig, monkeypatch):
    give_schedule(rig, phases="CLSD open, SDAT open+70, CONT open+80, CLSD open+90")
    books = ContractPhase.objects.filter(contract__state="open", ends_at__isnull=False).count()
    monkeypatch.setattr(timer, "SWITCHES_PER_TURN", 10)
    seq, rig.clock.at = rig.seq, START + timedelta(minutes=25)

    with rig.journal.turn() as turn:
        assert turn.live_state(Phases).is_behind(turn.now)
    assert len(rig.events(after=seq, type="phase")) == 10
    assert rig.buy(A, 1, 50).status == 201  # Its book is the last to leave CLSD, so the order has waited for that.

    assert [data["phase"] for _, data in rig.events(after=seq, type="phase")] == ["CONT"] * books


def test_an_operator_switches_a_phase_and_the_schedule_resumes_after_it(rig):
    assert "phases" not in rig.get(A, f"contracts/{rig.hour}/")

    answer = rig.operate("POST", path(rig.hour), {"phase": "SDAT"})
    assert {each["market_area"]: each["phase"] for each in answer["phases"]} == dict.fromkeys(
        ["BE", "DE", "FR", "NL"], "SDAT"
    )
    seq = rig.seq
    assert (rig.operate("POST", path(rig.hour), {"phase": "SDAT"}), rig.seq) == (answer, seq)

    rig.operate("POST", path(rig.hour), {"phase": "CLSD", "market_area": "NL", "ends_at": after(5)})
    assert (course(rig), course(rig, area="DE")) == (("CLSD", after(5), "CONT"), ("SDAT", None, "CLSD"))
    assert rig.get(A, f"books/{rig.hour}/NL/")["phase"] == rig.get(A, path(rig.hour))["phases"][-1]
    assert (rig.told(A)[-1], 9291 in rig.told(OPERATOR), 9291 in rig.told(A)) == (9290, True, False)
    entry = rig.results(OPERATOR, f"contracts/{rig.hour}/history/")[0]
    assert (entry["action"], entry["old"], entry["new"]["phase"]) == (
        "contract.phase_switched",
        {"phase": "SDAT"},
        "CLSD",
    )

    rig.pass_time(minutes=5)
    assert course(rig) == ("CONT", None, "CLSD")


def test_a_switch_that_is_undone_leaves_nothing(rig):
    with rig.journal.turn() as turn:
        start = turn.savepoint()
        switch(turn, rig.hour, "NL", "CLSD", ends_at=START + timedelta(minutes=1))
        turn.undo(start)
        phases = turn.live_state(Phases)
        assert (phases.special, phases.books, phases.next_end) == ({}, {}, None)
    assert not ContractPhase.objects.exists()


def test_a_moved_end_keeps_the_following_phases(rig):
    give_schedule(rig, phases="AUCT open, SDAT open+90, CONT open+120")  # The open hours have been open for 60 minutes.
    assert course(rig) == ("AUCT", after(30), "SDAT")
    assert rig.refused("PATCH", path(rig.hour), {"ends_at": after(60)}) == (2053, "ends_at")
    assert rig.refused("PATCH", path(rig.hour), {"ends_at": after(30)}) == (2039, "ends_at")

    rig.operate("PATCH", path(rig.hour), {"ends_at": after(40), "market_area": "DE"})
    rig.operate("PATCH", path(rig.hour), {"ends_at": after(10), "market_area": "NL", "phase": "AUCT"})
    assert (rig.told(A)[-1], 79 in rig.told(OPERATOR)) == (78, True)
    assert rig.results(OPERATOR, f"contracts/{rig.hour}/history/")[0]["action"] == "contract.phase_end_moved"

    rig.pass_time(minutes=10)
    assert course(rig) == ("SDAT", after(60), "CONT")
    assert rig.refused("PATCH", path(rig.hour), {"ends_at": after(20)})[1] == "market_area"
    rig.pass_time(minutes=25)
    assert (course(rig, area="DE"), course(rig, area="BE")[0]) == (("AUCT", after(40), "SDAT"), "SDAT")


def test_a_faulty_switch_or_move_changes_nothing(rig):
    first = Contract.objects.filter(product__name=HOUR, state="open").earliest("closes_at")
    close, seq = first.closes_at, rig.seq
    last_seconds = (close - timedelta(seconds=30)).isoformat()
    for method, contract, body, code in (
        ("POST", 999_999, {"phase": "AUCT"}, 2022),
        ("POST", next_hour(rig).id, {"phase": "AUCT"}, 12500),
        ("POST", first.id, {"phase": "AUCT", "market_area": "XX"}, 2004),
        ("POST", first.id, {"phase": "AUCT", "market_area": "GB"}, 2066),
        ("POST", first.id, {"phase": "AUCT", "ends_at": after(0)}, 2058),
        ("POST", first.id, {"phase": "BALA", "ends_at": after(0, close)}, 2053),
        ("POST", first.id, {"phase": "AUCT", "ends_at": last_seconds}, 92300),
        ("PATCH", first.id, {}, 2052),
        ("PATCH", first.id, {"ends_at": after(5)}, 2054),
        ("PATCH", first.id, {"ends_at": after(5), "phase": "AUCT"}, 2056),
    ):
        assert rig.refused(method, path(contract), body)[0] == code, body
    assert rig.seq == seq

    rig.operate("POST", path(first.id), {"phase": "AUCT"})
    assert course(rig, first.id) == ("AUCT", after(-1, close), "CONT")
    rig.move_to(close - timedelta(minutes=1))
    assert rig.refused("POST", path(first.id), {"phase": "AUCT"}) == (92300, "phase")


def test_a_book_that_a_halt_has_stopped_resumes_with_a_call_auction(rig):
    give_schedule(rig, resume_auction_minutes=5)

    def halt_and_resume(target, **more):
        rig.operate("POST", "halts/", target)
        rig.operate("POST", "halts/resume/", target | more)

    halt_and_resume({"scope": "area", "area": "DE-AMP"})  # The book has gone on trading in DE-TTG.
    halt_and_resume({"scope": "market"}, auction_minutes=0)
    assert not ContractPhase.objects.exists()

    halt_and_resume({"scope": "area", "area": "NL"})
    halt_and_resume({"scope": "contract", "contract": rig.hour, "market_area": "DE"}, auction_minutes=2)
    assert [course(rig, area=area) for area in ("NL", "DE", "BE")] == [
        ("AUCT", after(5), "CONT"),
        ("AUCT", after(2), "CONT"),
        ("CONT", None, "CLSD"),
    ]
