"""Halts and resumptions that are scheduled for an instant."""

from datetime import timedelta

from markets import pending
from tests.support.rig import OPERATOR, START, A, B
from tests.webgui.support import errors_of, press, text_of

PATH = "halts/pending/"


def switch(action, minutes, **target):
    return {"action": action, "at": START + timedelta(minutes=minutes), "scope": "market"} | target


def test_a_halt_holds_from_its_instant_in_any_process_however_late_the_timer_is(rig):
    other = rig.twin()
    other.buy(A, 1, 50)
    rig.operate("POST", PATH, switch("resume", 9))
    rig.operate("POST", PATH, switch("halt", 5))
    assert [row["action"] for row in rig.results("VENDOR01", PATH)] == ["halt", "resume"]

    rig.pass_time(minutes=5, microseconds=-1)
    assert other.buy(A, 1, 50).status == 201
    rig.clock.at = START + timedelta(minutes=5)
    assert other.sell(B, 1, 50).refusal == (422, 10020)

    rig.restart()
    rig.pass_time(minutes=4)
    assert (rig.states(), rig.results(A, PATH), rig.buy(A, 1, 50).status) == (["HIBE", "HIBE"], [], 201)
    assert (rig.told(A), rig.told(OPERATOR)) == ([9070, 9070, 91, 92], [9070, 9070, 93, 91, 94, 92])
    assert OPERATOR not in str(rig.get(A, "messages/"))


def test_a_switch_that_is_called_off_does_not_run(rig):
    ids = [rig.operate("POST", PATH, switch(action, n))["id"] for n, action in enumerate(("halt", "resume"), 1)]

    assert [rig.operate("DELETE", f"{PATH}{number}/")["action"] for number in ids] == ["halt", "resume"]

    rig.pass_time(minutes=5)
    assert rig.refused("DELETE", f"{PATH}{ids[0]}/") == (90070, None)
    assert (rig.told(OPERATOR)[2:], rig.told(A)[2:]) == ([96, 9071, 95, 9071], [9071, 9071])


def test_a_switch_that_cannot_run_is_dropped_and_the_next_one_runs(rig):
    rig.operate("POST", PATH, switch("resume", 1, scope="area", area="NL"))
    rig.operate("POST", PATH, switch("halt", 2, scope="contract", contract=rig.hour))
    rig.operate("POST", PATH, switch("halt", 3, scope="area", area="GB"))
    rig.operate("POST", f"contracts/{rig.hour}/close/")

    rig.pass_time(minutes=3)

    assert (rig.told(OPERATOR)[4:], rig.results(A, PATH)) == ([105, 9072, 103, 101], [])


def test_a_resumption_waits_for_the_last_batch_of_the_halt_before_it(rig, request):
    for _ in range(7):
        rig.buy(A, 1, 50)
    rig.operate("POST", PATH, switch("halt", 1))
    rig.operate("POST", PATH, switch("resume", 2))
    request.getfixturevalue("small_turns")

    rig.pass_time(minutes=2)
    rig.journal.run_due()

    assert (rig.states(), rig.results(A, "halts/"), rig.results(A, PATH)) == (["HIBE"] * 7, [], [])


def test_a_bad_switch_is_not_scheduled(rig, monkeypatch):
    rig.operate("POST", PATH, switch("halt", 5))
    monkeypatch.setattr(pending, "MAX_PENDING", 1)
    for body, refusal in [
        (switch("halt", 0), (102, "at")),
        (switch("halt", 1, at="2027-01-13T00:00:00"), (102, "at")),
        (switch("halt", 1, at="9999-12-31T23:59:59-12:00"), (102, "at")),
        (switch("halt", 3 * 24 * 60, scope="contract", contract=rig.hour), (102, "at")),
        (switch("pause", 1), (102, "action")),
        (switch("halt", 1, scope="area", area="AT"), (2008, "area")),
        (switch("resume", 5), (90071, "at")),
        (switch("resume", 6), (90024, None)),
    ]:
        assert rig.refused("POST", PATH, body) == refusal, body
    assert len(rig.results(A, PATH)) == 1


def test_the_pages_schedule_and_call_off(rig):
    operator, form = rig.browser(OPERATOR), {"action": "halt", "place": "market_area:DE", "at": "2027-01-12 22:00"}
    assert "must be after" in errors_of(operator.post(f"/{PATH}new/", form | {"at": "2027-01-12 10:00"}))["at"]

    for more in ({}, {"place": "market"}, {"place": "area:NL", "contract": rig.hour}):
        assert operator.post(f"/{PATH}new/", form | more).status_code == 302

    rows = rig.results(A, PATH)
    assert [(row["scope"], row["market_area"], row["area"], row["contract"]) for row in rows] == [
        ("area", "DE", None, None),
        ("market", None, None, None),
        ("contract", None, "NL", rig.hour),
    ]
    assert "22:00:00 CET Halt Market area DE 2027" in text_of(rig.browser(A).get(f"/{PATH}"))
    done = press(operator, f"/{PATH}{rows[0]['id']}/abandon/", follow=True)
    assert ("will not halt market area DE" in text_of(done), rig.results(A, PATH)) == (True, rows[1:])
