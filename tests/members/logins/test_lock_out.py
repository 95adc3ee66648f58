import pytest
from django.test import Client

from members.logins import counters, passwords
from members.logins.models import Counter
from tests.members.logins.support import NEW, audited, browser, errors, is_in, log_in, twice
from tests.support.rig import OPERATOR, A, B

LOCKED = "Too many attempts have failed"


def fail(rig, times, address="127.0.0.1", **instead):
    client = Client(REMOTE_ADDR=address)
    return [errors(log_in(rig, client, A, password="wrong", **instead)) for _ in range(times)]


def test_five_failures_from_anywhere_lock_an_account_for_15_minutes(rig, wait, client):
    for number in range(5):
        fail(rig, 1, f"192.0.2.{number}", username="TRADER01@example.com")
        wait(minutes=1)

    assert f"{LOCKED}. Try again in 14 minutes" in log_in(rig, client, A).text
    assert is_in(browser(rig, B))
    wait(minutes=13, seconds=59)
    assert not is_in(browser(rig, A))
    wait(seconds=1)
    assert is_in(browser(rig, A))
    assert audited("user.locked_out") == [("(system)", A, None, {"client": "192.0.2.4"})]


def test_a_strangers_failures_do_not_lock_out_a_browser_that_the_user_has_logged_in_with(rig, wait):
    own, others = browser(rig, A), browser(rig, B)
    for client in (own, others):
        client.post("/logout/")
    fail(rig, 5, "192.0.2.1")

    for client in (others, own):
        log_in(rig, client, A)

    assert (is_in(others), is_in(own)) == (False, True)


def test_an_unknown_address_is_answered_and_locked_like_a_known_one(rig, wait):
    known, unknown = fail(rig, 6), fail(rig, 6, username="nobody@example.com")

    assert known == unknown
    assert [LOCKED in answer["__all__"] for answer in known] == [False] * 5 + [True]
    assert "example" not in str(list(Counter.objects.values()))


def test_a_login_and_time_each_forgive_failures(rig, wait):
    fail(rig, 4)
    browser(rig, A)
    fail(rig, 4)
    wait(minutes=15)
    fail(rig, 4)

    assert is_in(browser(rig, A))


@pytest.mark.parametrize(
    ("guesser", "same", "other"),
    [("192.0.2.1", "::ffff:192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2", "2001:db8:0:1::1")],
)
def test_twenty_failures_lock_a_client_whatever_it_says_of_itself(rig, wait, guesser, same, other):
    for number in range(20):
        fail(rig, 1, guesser, username=f"guess{number}@example.com")
        if number == 10:
            log_in(rig, Client(REMOTE_ADDR=guesser), B)
    locked = Client(REMOTE_ADDR=same, headers={"X-Forwarded-For": other})

    assert LOCKED in log_in(rig, locked, A).text
    assert LOCKED not in log_in(rig, Client(REMOTE_ADDR=other), A).text
    wait(minutes=15)
    assert LOCKED not in log_in(rig, locked, A).text


def test_a_right_guess_that_the_lock_overtakes_learns_nothing(rig, client, monkeypatch):
    def slow_match(password, password_hash):
        monkeypatch.undo()
        fail(rig, 5)
        return True

    monkeypatch.setattr(passwords, "matches", slow_match)

    assert LOCKED in log_in(rig, client, A).text


def test_wrong_current_passwords_count(rig):
    client = browser(rig, A)
    for _ in range(5):
        client.post("/account/", {"password": "wrong"} | twice(NEW))

    assert LOCKED in client.post("/account/", {"password": rig.logins[A]["password"]} | twice(NEW)).text
    assert not is_in(browser(rig, A))


def test_an_operator_sees_a_lock_and_lifts_it(rig):
    fail(rig, 5)
    assert rig.get(OPERATOR, f"users/{A}/login/")["locked_until"]

    assert rig.request(OPERATOR, "POST", f"users/{A}/unlock/")["locked_until"] is None

    assert is_in(browser(rig, A))
    assert [entry[:2] for entry in audited("user.unlocked")] == [(OPERATOR, A)]


def test_the_table_is_bounded_and_a_full_one_keeps_its_locks(rig, monkeypatch):
    monkeypatch.setattr(counters, "MAX_COUNTERS", 4)
    fail(rig, 5)

    for number in range(10):
        fail(rig, 1, f"192.0.2.{number}", username=f"guess{number}@example.com")

    assert (Counter.objects.count(), is_in(browser(rig, A))) == (4, False)
