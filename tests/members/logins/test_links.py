"""Resets and invitations."""

import pytest
from django.test import Client

from journal.models import AuditEntry
from members.logins import actions
from members.models import User
from members.roles import Role
from tests.members.logins.support import NEW, audited, browser, enrol, is_in, link_in, log_in, path_in, suspend, twice
from tests.support.rig import OPERATOR, A, B

NAME = 'O\'Brien; "x" <script>'


def ask(email, **options):
    return Client(**options).post("/password/reset/", {"email": email}, follow=True)


def works(text):
    return Client().get(path_in(text)).status_code == 200


def invite(rig, user):
    return rig.request(OPERATOR, "POST", f"users/{user}/invite/")


@pytest.fixture
def newcomer(rig):
    rig.logins[rig.add_user("NEW", Role.CLEARING)] |= {"email": "new@example.com", "password": NEW}
    return "NEW"


def test_a_reset_sets_the_password_once_ends_sessions_and_lifts_the_lock(rig, sent, client):
    before = browser(rig, A)
    for _ in range(5):
        browser(rig, A, password="wrong")
    ask("Trader01@example.com")
    (message,) = sent()

    assert "must differ" in client.post(path_in(message.body), twice(rig.logins[A]["password"])).text
    assert "Your password is set" in client.post(path_in(message.body), twice(NEW), follow=True).text

    assert message.to == ["trader01@example.com"]
    assert (is_in(before), is_in(client), is_in(browser(rig, A, password=NEW))) == (False, False, True)
    assert "no longer valid" in client.post(path_in(message.body), twice(NEW + "x"), follow=True).text


def test_a_reset_does_not_get_past_the_second_factor(rig, sent, client):
    enrol(rig, browser(rig, A), A)
    ask(rig.logins[A]["email"])

    client.post(path_in(sent()[0].body), twice(NEW))

    assert log_in(rig, client, A, password=NEW).redirect_chain == [("/login/next/", 302)]


def test_a_reset_answers_alike_for_every_address_and_mails_three_an_hour(rig, sent, wait):
    suspend(rig, B)

    def answers(email, address):
        return ["on its way" in ask(email, REMOTE_ADDR=address).text for _ in range(4)]

    for number, email in enumerate((rig.logins[A]["email"], rig.logins[B]["email"], "nobody@example.com")):
        assert answers(email, f"192.0.2.{number}") == [True, True, True, False]
    assert [message.to for message in sent()] == [[rig.logins[A]["email"]]] * 3
    wait(hours=1)
    assert answers(rig.logins[A]["email"], "192.0.2.0")[0]


def test_a_client_asks_for_ten_resets_an_hour(rig):
    assert ["Too many" in ask(f"{number}@example.com").text for number in range(11)] == [False] * 10 + [True]


def test_a_mailed_link_ignores_the_host_header(rig, sent, settings):
    settings.ALLOWED_HOSTS = ["*"]
    for site in ("", "https://m7.example.com"):
        settings.SITE_URL = site
        ask(rig.logins[A]["email"], headers={"Host": "other.example.org"})
        assert link_in(sent()[-1].body).startswith(site or "http://127.0.0.1:8000/")


def test_a_link_ends_with_its_hour_a_new_address_or_a_suspension(rig, sent, wait):
    for user in (A, B, OPERATOR):
        ask(rig.logins[user]["email"])
    texts = [message.body for message in sent()]
    wait(minutes=59)
    assert [works(text) for text in texts] == [True] * 3

    User.objects.filter(code=A).update(email="moved@example.com")
    suspend(rig, B)
    assert [works(text) for text in texts] == [False, False, True]
    wait(minutes=1)
    assert not works(texts[2])


def test_an_altered_link_is_no_link(rig, sent):
    ask(rig.logins[A]["email"])
    link = link_in(sent()[0].body)

    for altered in (link.replace(A, B), link.replace("~", "~9", 1), link[:-2] + "/", link.replace(A, "%C3%A9")):
        assert not works(altered)


def test_an_invitation_is_mailed_and_shown_and_lasts_a_week(rig, newcomer, sent, wait, client):
    User.objects.filter(code=newcomer).update(name=NAME)
    earlier = invite(rig, newcomer)["link"]
    wait(seconds=1)
    link = invite(rig, newcomer)["link"]

    assert (path_in(sent()[-1].body), f"Hello {NAME}," in sent()[-1].body) == (path_in(link), True)
    assert not works(earlier)
    wait(days=6, hours=23)
    assert "&lt;script&gt;" in client.get(path_in(link)).text
    wait(hours=1)
    assert not works(link)
    assert path_in(link).split("~")[-1][:32] not in str(list(AuditEntry.objects.values()))


def test_an_invited_user_sets_a_password_and_logs_in(rig, newcomer, client):
    client.post(path_in(invite(rig, newcomer)["link"]), twice(NEW))

    assert is_in(browser(rig, newcomer))
    assert audited("user.invited") == [(OPERATOR, newcomer, None, {"email": "new@example.com"})]


def test_an_operator_never_sees_the_link_of_a_user_with_a_password(rig, sent):
    assert invite(rig, A)["link"] is None
    assert "/password/set/" not in browser(rig, OPERATOR).post(f"/users/{A}/login/", {"action": "invite"}).text
    assert [works(message.body) for message in sent()] == [True, True]


def test_only_an_active_user_is_invited(rig, newcomer):
    suspend(rig, newcomer)

    assert (invite(rig, newcomer).refusal, invite(rig, "NOBODY").refusal) == ((409, 90112), (404, 2006))


def test_inviting_everyone_goes_on_where_it_stopped(rig, newcomer, monkeypatch):
    monkeypatch.setattr(actions, "MAX_INVITATIONS_AT_ONCE", 3)
    suspend(rig, "BOT01")

    page = browser(rig, OPERATOR).post("/login-settings/invite/", follow=True)
    rest = rig.request(OPERATOR, "POST", "invitations/")["results"]

    assert [invitation.user for invitation in page.context["invitations"]] == ["BOT02", "BOT03", "BOT04"]
    assert ([invitation["user"] for invitation in rest], works(page.text)) == ([newcomer], True)
