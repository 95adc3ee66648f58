import pytest
from django.test import Client

from base.errors import Refusal
from members.logins import actions, passwords, queries
from members.logins.models import Credentials
from tests.members.logins.support import NEW, audited, browser, change_password, errors, is_in, log_in, step, twice
from tests.support.rig import A

RULES = [
    # CTS++ guide 1.1.1
    ("Xq7!wzpk",            None),
    ("Xq7!wzp",             "too short"),
    ("Xq7!" + "w" * 124,    None),
    ("Xq7!" + "w" * 125,    "too long"),
    ("xq7!wzpk",            "a capital letter"),
    ("XQ7!WZPK",            "a small letter"),
    ("Xqj!wzpk",            "a digit"),
    ("Xq7jwzpk",            "a sign"),
    (" Xq7!wzpk",           "start or end with a space"),
    ("Xq7!wzpk ",           "start or end with a space"),
    *((f"Xq7{sign}wzpk",    None) for sign in " !#$%&'()*+,-.:=?@[^_`{}~\\/\"<>"),
]  # fmt: skip


def test_the_guides_rules():
    for password, fault in RULES:
        if fault:
            with pytest.raises(Refusal, match=fault):
                passwords.first_hash(password)
        else:
            assert passwords.matches(password, passwords.first_hash(password))


def test_a_change_keeps_this_session_and_ends_the_others(rig):
    old, here, elsewhere = rig.logins[A]["password"], browser(rig, A), browser(rig, A)

    change_password(rig, here, A, NEW)

    assert (is_in(here), is_in(elsewhere)) == (True, False)
    assert (is_in(browser(rig, A)), is_in(browser(rig, A, password=old))) == (True, False)
    assert audited("user.password_set") == [(A, A, None, {"by": "change"})]


def test_a_refused_change_marks_its_field(rig):
    client, current = browser(rig, A), rig.logins[A]["password"]

    for fields, field, cause in [
        ({"password": "wrong"}, "password", "not your current password"),
        ({"password": ""}, "password", "both required"),
        ({"new_password": ""}, "new_password", "both required"),
        ({"again": NEW + "x"}, "again", "differ"),
        (twice(current), "new_password", "must differ"),
        (twice(NEW + " "), "new_password", "end with a space"),
        (twice("P@ssw0rd"), "new_password", "too common"),
    ]:
        found = errors(client.post("/account/", {"password": current} | twice(NEW) | fields))
        assert (list(found), cause in found[field]) == ([field], True)


def test_the_last_five_passwords_cannot_be_used_again(rig):
    client, first = browser(rig, A), rig.logins[A]["password"]
    for number in range(4):
        change_password(rig, client, A, f"{NEW}-{number}")

    for earlier in (first, f"{NEW}-2"):
        assert "last 5" in errors(change_password(rig, client, A, earlier))["new_password"]
    change_password(rig, client, A, f"{NEW}-4")
    assert change_password(rig, client, A, first).status_code == 302


def test_of_two_changes_at_once_the_second_is_refused(rig):
    late = passwords.prepare(queries.user_called(A), NEW + "late")
    change_password(rig, browser(rig, A), A, NEW)

    with pytest.raises(Refusal, match="changed elsewhere"), rig.journal.turn() as turn:
        actions.set_password(turn, user=A, new=late, by="link")


def test_a_password_expires_after_90_days_and_must_be_changed_before_anything_else(rig, wait, client):
    wait(days=89, hours=23)
    assert is_in(browser(rig, A))
    wait(hours=1)

    assert "has expired" in log_in(rig, client, A, next="/account/").text
    assert not is_in(client)
    assert "A password is required" in step(client, **twice("")).text
    assert "must differ" in step(client, **twice(rig.logins[A]["password"])).text
    assert step(client, **twice(NEW)).redirect_chain[-1][0] == "/account/"
    assert is_in(browser(rig, A, password=NEW))


def test_a_password_of_unknown_age_lasts_90_days_from_its_first_use(rig, wait):
    Credentials.objects.all().delete()
    wait(days=200)

    assert is_in(browser(rig, A))
    wait(days=85)
    soon = Client()
    assert "Your password expires" in log_in(rig, soon, A, next="/login/").text
    wait(days=5)
    assert not is_in(browser(rig, A))


def test_a_quick_hash_checks_its_password_and_leaves_other_hashes_slow(settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.Argon2PasswordHasher"]

    quick = passwords.quick_hash("Demo-0123456789abcdef-7")

    assert [passwords.matches(f"Demo-0123456789abcdef-{last}", quick) for last in "78"] == [True, False]
    assert "$m=8,t=1,p=1$" in quick
    assert "$m=102400," in passwords.first_hash("Chosen by a user 1")
