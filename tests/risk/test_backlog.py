"""A change of very many limits is accepted whole, and takes effect member by member."""

from datetime import timedelta

import pytest

from base.errors import UNAVAILABLE
from journal.models import AuditEntry
from risk import backlog
from risk.models import CashLimit, LimitBatch
from tests.clearinghouse.support import delete, external, limit, send, xml
from tests.risk.support import MIDNIGHT, create, resets, sent_to
from tests.support.rig import OPERATOR, A, B, C
from trading.engine import sweeps

MEMBERS = ("TM001", "TM002", "TM003")
FILE = xml("F", *(limit(f"{member}-{n}", 100 * n, member) for n in (1, 2) for member in MEMBERS))


@pytest.fixture(autouse=True)
def _small_batches(rig, monkeypatch):
    monkeypatch.setattr(backlog, "LIMITS_IN_A_TURN", 2)
    for user in (A, B, C):
        rig.operate("DELETE", f"cash-limits/{rig.limit_id(user)}/")


def initial(rig):
    return [rig.cash(user)["initial"] for user in (A, B, C)]


def accept_and_crash(rig, content=FILE):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(backlog, "finish", lambda journal: None)
        send(rig, content)
    rig.restart()


def test_the_answer_comes_once_all_is_in_force_and_told(rig):
    seq = rig.seq
    assert (send(rig, FILE)["created"], initial(rig)) == (6, ["100.00"] * 3)
    rig.buy(C, 1, 90)

    answer = send(rig, xml("G", delete("TM001-1"), limit("TM002-1", 150, "TM002"), limit("TM003-2", 50, "TM003")))

    assert (initial(rig), rig.states()) == (["200.00", "150.00", "50.00"], ["HIBE"])
    assert answer["breaches"] == [{"member": "TM003", "currency": "EUR", "current": "-40.00"}]
    assert [data["action"] for data in sent_to(rig, A, "cash_limit", after=seq)] == ["created", "created", "deleted"]
    assert AuditEntry.objects.filter(actor="CLEARING", action__startswith="cash_limit.").count() == 9


def test_after_a_crash_any_process_goes_on_with_one_whole_member_in_each_turn(rig):
    accept_and_crash(rig)

    for done, process in enumerate((rig.twin(), rig, rig.twin())):
        assert (initial(rig), len(external(rig))) == (["100.00"] * done + ["0.00"] * (3 - done), 2 * done)
        assert rig.differences() == []
        assert process.sell("TRADER04", 1, 50).status == 201

    assert (initial(rig), LimitBatch.objects.count()) == (["100.00"] * 3, 0)


def test_a_repeat_a_change_and_a_reset_come_after_what_was_accepted(rig):
    for number, later in enumerate(
        (
            lambda content: send(rig, content),
            lambda content: create(rig, 1, member="TM004"),
            lambda content: rig.request(OPERATOR, "POST", "cash-limits/reset/"),
            lambda content: send(rig, xml("G", limit("other", member="TM004"))),
        ),
        1,
    ):
        content = xml(f"F{number}", *(limit(member, number, member) for member in MEMBERS))
        accept_and_crash(rig, content)

        assert later(content).status in (200, 201)
        assert initial(rig) == [f"{number}.00"] * 3


def test_the_daily_reset_chooses_among_the_limits_that_were_accepted_before_it(rig):
    send(rig, xml("F0", limit("today", last="2027-01-12", member="TM003")))
    rig.buy(C, 1, 50)
    accept_and_crash(rig, xml("F", *(limit(m + n, 70, m, first="2027-01-13") for m in MEMBERS for n in "ab")))
    rig.clock.at = MIDNIGHT + timedelta(minutes=5)

    rig.sell("TRADER04", 1, 60)
    rig.journal.run_due()

    assert (resets(), initial(rig), rig.states()) == (["2027-01-12 23:05Z"], ["70.00"] * 3, ["ACTI"] * 2)


@pytest.mark.logs_errors
def test_a_sender_is_not_told_that_nothing_was_stored_once_its_file_is_accepted(rig, monkeypatch):
    def wait(journal):
        if LimitBatch.objects.exists():
            raise UNAVAILABLE(cause="the database could not store it")

    monkeypatch.setattr(backlog, "wait", wait)
    assert send(rig, FILE).status == 504

    rig.journal.run_due()
    assert (send(rig, FILE)["created"], initial(rig)) == (6, ["100.00"] * 3)


def test_a_large_import_that_would_breach_is_refused_whole_until_it_is_confirmed(rig):
    send(rig, FILE)
    rig.buy(C, 1, 90)
    content = b"member,currency,amount\nTM001,EUR,5\nTM002,EUR,5\nTM003,EUR,5\n"

    assert (rig.refused("POST", "files/cash-limits/", content), initial(rig)) == ((90022, None), ["100.00"] * 3)
    rig.operate("POST", "files/cash-limits/?confirm=true", content)
    assert (initial(rig), rig.states()) == (["5.00"] * 3, ["HIBE"])


def test_a_reset_sets_every_balance_at_once_and_tells_and_archives_in_later_turns(rig):
    for member in MEMBERS:
        create(rig, 9, member=member, valid_to="2027-01-12")
        create(rig, 70, member=member, activation="DLYD")
    seq, rig.clock.at = rig.seq, MIDNIGHT

    assert rig.buy(C, 1, 70).status == 201
    assert (initial(rig), sent_to(rig, C, "cash_limit", after=seq), rig.differences()) == (["70.00"] * 3, [], [])

    rig.journal.run_due()
    assert [data["action"] for data in sent_to(rig, C, "cash_limit", after=seq)] == ["activated", "archived"]
    assert CashLimit.objects.filter(is_archived=True).count() == 3


def test_a_breach_hibernates_one_small_batch_in_each_turn(rig, monkeypatch):
    monkeypatch.setattr(sweeps, "BREACHED_IN_A_TURN", 2)
    send(rig, FILE)
    for user in (A, A, A, B, B):
        rig.buy(user, 1, 10)

    send(rig, xml("G", limit("TM001-1", 1), limit("TM002-1", 1, "TM002")))
    hibernated = [rig.states().count("HIBE")]
    for _ in range(2):
        with rig.journal.turn():
            pass
        hibernated.append(rig.states().count("HIBE"))

    assert (hibernated, rig.buy(B, 1, 1).status) == ([2, 4, 5], 201)


def test_trading_can_be_resumed_while_a_breach_is_being_worked_off(rig, monkeypatch):
    monkeypatch.setattr(sweeps, "BREACHED_IN_A_TURN", 1)
    send(rig, FILE)
    for _ in range(4):
        rig.buy(A, 1, 10)
    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    send(rig, xml("G", limit("TM001-1", 1)))

    rig.operate("POST", "halts/resume/", {"scope": "area", "area": "GB"})

    assert (rig.states().count("ACTI"), rig.sell(B, 1, 10).fills) == (2, [])
