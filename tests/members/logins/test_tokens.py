import pytest

from journal.models import AuditEntry
from members.logins import actions, queries
from members.logins.models import Credentials
from members.models import ApiToken
from tests.members.logins.support import audited, browser, errors, is_in, status_with
from tests.support.rig import OPERATOR, A, B


def create(rig, client, name, user=A, address="/account/tokens/", **instead):
    return client.post(address, {"name": name, "password": rig.logins[user]["password"]} | instead)


@pytest.mark.parametrize(
    ("user", "address"), [(A, "/account/tokens/"), (OPERATOR, "/cloud-stream/accounts/VENDOR01/")], ids=["own", "key"]
)
def test_a_browser_makes_a_token_only_with_the_password_and_wrong_ones_lock_the_account(rig, user, address):
    client, before = browser(rig, user), ApiToken.objects.count()

    for password in ["", *["wrong"] * 5]:
        assert list(errors(create(rig, client, "bot", user, address, password=password))) == ["password"]

    assert "Too many attempts" in create(rig, client, "bot", user, address).text
    assert (ApiToken.objects.count(), is_in(browser(rig, user))) == (before, False)


def test_a_token_is_shown_once_and_works_until_it_is_revoked(rig):
    client = browser(rig, A)

    answer = create(rig, client, "<script>")

    token, later = answer.context["created"]["token"], client.get("/account/tokens/").text
    assert (token in answer.text, answer["Cache-Control"], status_with(rig, token)) == (True, "no-store", 200)
    assert (token in later, "&lt;script&gt;" in later) == (False, True)
    assert token not in str(list(AuditEntry.objects.values()))
    client.post(f"/account/tokens/{queries.tokens_of(A).last().id}/revoke/")
    assert (status_with(rig, token), status_with(rig, rig.logins[A]["token"])) == (401, 200)
    assert audited("user.token_revoked") == [(A, A, {"name": "<script>"}, None)]


def test_a_user_revokes_no_one_elses_token(rig):
    client = browser(rig, A)

    for token_id in (queries.tokens_of(B).get().id, 10**30):
        client.post(f"/account/tokens/{token_id}/revoke/")

    assert status_with(rig, rig.logins[B]["token"]) == 200


def test_a_user_has_at_most_20_tokens_each_with_a_name_of_its_own(rig):
    client = browser(rig, A)

    for name in ("demo", " ", "two\nlines", "x" * 101):
        assert list(errors(create(rig, client, name))) == ["name"]
    answers = [errors(create(rig, client, number)) for number in range(20)]

    assert answers == [{}] * 19 + [{"__all__": "A user may have 20 tokens. Revoke one first."}]


def test_an_operator_creates_lists_and_revokes_a_users_tokens(rig):
    created = rig.request(OPERATOR, "POST", f"users/{A}/tokens/", {"name": "bot"})
    listed = rig.results(OPERATOR, f"users/{A}/tokens/")

    assert (created.status, status_with(rig, created["token"])) == (201, 200)
    assert [(row["name"], "token" in row) for row in listed] == [("demo", False), ("bot", False)]
    statuses = [rig.request(OPERATOR, "DELETE", f"users/{user}/tokens/{created['id']}/").status for user in (B, A, A)]
    assert (statuses, status_with(rig, created["token"])) == ([404, 200, 404], 401)


def test_nothing_of_a_forgotten_user_opens_a_door(rig):
    client = browser(rig, A)

    rig.act(actions.forget, user=A)

    assert (is_in(client), status_with(rig, rig.logins[A]["token"])) == (False, 401)
    assert not Credentials.objects.filter(user=A).exists()


def test_an_unknown_token_is_an_unknown_application(rig):
    assert rig.refused("PATCH", f"users/{A}/tokens/999/", {"exempt": True}) == (101, None)
