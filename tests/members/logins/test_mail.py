"""What becomes of mails at a real SMTP server, and what operators learn of it."""

from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from journal.journal import between_turns
from members.logins import actions, mail, mailer
from members.logins.models import Mail
from members.roles import Role
from operations.housekeeping import keep_house
from reference import kinds
from reports import making
from reports.mail import queue_waiting
from reports.tasks import make_reports
from tests.members.logins.support import NEW, browser, is_in, path_in, twice
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import OPERATOR, A, B

pytestmark = pytest.mark.logs_errors
BULK = "/login-settings/invite/"


def ask(email, client="192.0.2.1"):
    return Client(REMOTE_ADDR=client).post("/password/reset/", {"email": email}, follow=True)


def outcomes(rig):
    rig.exchange.mailer.send_waiting()
    return [(row["user"], row["state"], row["cause"]) for row in reversed(rig.results(OPERATOR, "mails/"))]


def notices(rig, user=OPERATOR):
    return [row["text"] for row in reversed(rig.results(user, "messages/")) if row["key"] == "mail_failed"]


def invite(rig, user):
    return rig.operate("POST", f"users/{user}/invite/")


def queue(rig, purpose):
    """Causes one mail, and gives its user."""
    if purpose == "invitation":
        return invite(rig, rig.add_user("NEW", Role.CLEARING))["user"]
    if purpose == "reset":
        ask(rig.logins[A]["email"])
    else:
        rig.request(A, "PUT", "reports/kinds/cash-limits/subscription/")
        making.make_due(rig.journal)
        queue_waiting(rig.journal)
    return A


@pytest.mark.parametrize("purpose", ["invitation", "reset"])
def test_a_delivered_link_sets_the_password_and_is_stored_nowhere(rig, smtp, client, purpose):
    user = queue(rig, purpose)
    stored = str(list(Mail.objects.values()))

    assert (outcomes(rig), notices(rig)) == ([(user, "sent", "")], [])
    ((address, text),) = smtp.received
    assert path_in(text).split("~")[-1][:32] not in stored
    client.post(path_in(text), twice(NEW))
    rig.logins[user] |= {"email": address, "password": NEW}
    assert is_in(browser(rig, user))


def test_a_delivered_report_mail_leads_to_its_report(rig, smtp, settings):
    settings.SITE_URL = "http://testserver"
    queue(rig, "report")

    assert outcomes(rig) == outcomes(rig) == [(A, "sent", "")]
    ((_, text),) = smtp.received
    link = next(word for word in text.split() if word.startswith("http"))
    assert "2027-01-12</td>" in rig.browser(A).get(link).text


@pytest.mark.parametrize("purpose", ["invitation", "reset", "report"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("recipient", "The mail server refused the address: 550 No such mailbox"),
        ("data", "The mail server refused the message: 554 Spam"),
        ("down", "The connection to the mail server failed: Connection refused"),
    ],
)
def test_a_failure_is_shown_and_told_with_its_cause(rig, smtp, purpose, fault, cause):
    if fault == "recipient":
        smtp.unknown_addresses = {"new@example.com", rig.logins[A]["email"]}
    elif fault == "data":
        smtp.refuses_data = True
    else:
        smtp.stop()
    user = queue(rig, purpose)

    ((who, state, said),) = outcomes(rig)

    assert (who, state, said.startswith(cause), smtp.received) == (user, "failed", True, [])
    (notice,) = notices(rig)
    assert (cause in notice, f"for {user}" in notice, notices(rig, A)) == (True, True, [])
    operator = rig.browser(OPERATOR)
    assert cause in operator.get("/login-settings/mails/").text
    assert (cause in operator.get(f"/users/{user}/login/").text) == (purpose != "report")


def test_a_reply_that_quotes_a_reset_link_does_not_give_it_to_operators(rig, smtp):
    smtp.refuses_data = True
    queue(rig, "reset")

    ((_, _, cause),) = outcomes(rig)

    assert Client().get(path_in(cause)).status_code == 302
    assert path_in(cause) == path_in(notices(rig)[0])


def test_a_dead_server_brings_one_notice_an_hour_and_resets_answer_alike(rig, smtp, wait):
    smtp.stop()
    rig.operate("POST", "invitations/")
    assert [state for _, state, _ in outcomes(rig)] == ["failed"] * 4

    for number, email in enumerate((rig.logins[A]["email"], rig.logins[B]["email"], "nobody@example.com") * 2):
        assert "If that address is a user&#x27;s" in ask(email, f"192.0.2.{number}").text
        outcomes(rig)
    assert [text[:7] for text in notices(rig)] == ["4 mails"]

    for _ in range(2):
        wait(hours=1)
        assert len(outcomes(rig)) == Mail.objects.count() == 8
    assert [text[:7] for text in notices(rig)] == ["4 mails", "4 mails"]


def test_the_bulk_page_says_which_mails_failed_and_mails_only_those_again(rig, smtp):
    operator, smtp.unknown_addresses = rig.browser(OPERATOR), {"bot02@example.com"}
    before = operator.post(BULK, follow=True).context["invitations"]
    outcomes(rig)
    after = operator.get(BULK).context["invitations"]

    assert [(each.is_mailed, each.mail.state) for each in before] == [(False, "waiting")] * 4
    assert [each.is_mailed for each in after] == [True, False, True, True]
    smtp.unknown_addresses = set()
    for _ in range(2):
        operator.post(BULK, {"action": "mail-again"})
    outcomes(rig)
    assert sorted(path_in(text) for _, text in smtp.received) == [path_in(each.link) for each in before]


def test_a_mail_whose_link_has_ended_is_not_sent(rig, smtp):
    queue(rig, "invitation")
    rig.change(kinds.USERS, "NEW", email="right@example.com")
    queue(rig, "report")
    actions.distrust_restored(keep_tokens=True)

    assert ([state for _, state, _ in outcomes(rig)], smtp.received, notices(rig)) == (["cancelled"] * 2, [], [])


def test_a_restart_keeps_waiting_mails_and_repeats_none_that_was_under_way(rig, smtp, wait):
    for user in ("BOT01", "BOT02"):
        invite(rig, user)
    Mail.objects.filter(user="BOT01").update(state="sending", tried_at=timezone.now())
    rig.restart()
    wait(minutes=6)

    assert [state for _, state, _ in outcomes(rig)] == ["failed", "sent"]
    assert ("may or may not" in notices(rig)[0], len(smtp.received)) == (True, 1)


def test_a_worker_sends_report_mails_by_itself_and_leaves_links_to_the_servers(rig, smtp):
    queue(rig, "invitation")
    rig.request(A, "PUT", "reports/kinds/cash-limits/subscription/")

    make_reports()

    assert [address for address, _ in smtp.received] == [rig.logins[A]["email"]]
    assert dict(Mail.objects.values_list("purpose", "state")) == {"invitation": "waiting", "report": "sent"}


def test_one_worker_sends_at_a_time_and_only_for_a_moment(rig, smtp, monkeypatch):
    monkeypatch.setattr(mailer, "WORKER_SECONDS", 0)
    for user in (A, OPERATOR):
        rig.request(user, "PUT", "reports/kinds/cash-limits/subscription/")

    make_reports()
    assert len(smtp.received) == 1
    Mail.objects.filter(state="sent").update(state="sending")
    make_reports()
    assert len(smtp.received) == 1
    Mail.objects.filter(state="sending").update(state="sent")
    make_reports()
    assert len(smtp.received) == 2


def test_a_mail_that_another_process_claims_first_is_sent_once(rig, smtp, monkeypatch):
    queue(rig, "invitation")

    def after_the_other_process():
        monkeypatch.setattr(mailer, "between_turns", between_turns)
        mailer.Mailer(rig.journal).send_waiting()
        return between_turns()

    monkeypatch.setattr(mailer, "between_turns", after_the_other_process)

    assert (outcomes(rig), len(smtp.received)) == ([("NEW", "sent", "")], 1)


def test_rest_learns_the_outcome_of_a_mail_that_another_process_sent(smtp, live, rig, monkeypatch):
    monkeypatch.setattr(mailer, "ANSWER_SECONDS", PATIENCE_SECONDS)
    row = Mail.objects.create(user_id=A, state="sent", queued_at=timezone.now())

    assert rig.exchange.mailer.outcomes({row.id}) == {row.id: row}


def test_a_password_that_smtp_cannot_carry_fails_the_mails_without_being_quoted(rig, smtp, settings):
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "desk", "geheimß"
    smtp.stop()
    smtp.start(auth_require_tls=False)
    queue(rig, "invitation")

    assert outcomes(rig) == [("NEW", "failed", mailer.UNUSABLE_URL)]


def test_only_so_many_mails_wait(rig, smtp):
    row = {"user_id": A, "email": "", "purpose": "reset", "queued_at": timezone.now()}
    Mail.objects.bulk_create(Mail(**row) for _ in range(999))

    assert [invite(rig, user)["mail"]["state"] for user in (A, B, "BOT01")] == ["waiting", "failed", "waiting"]
    Mail.objects.update(purpose="report")
    queue(rig, "report")
    assert Mail.objects.count() == mail.MAX_WAITING + 2


def test_the_record_of_a_mail_goes_after_30_days(rig):
    for user, days in ((A, 31), (B, 29)):
        Mail.objects.create(user_id=user, queued_at=timezone.now() - timedelta(days=days))

    keep_house(rig.journal)

    assert [row.user_id for row in Mail.objects.all()] == [B]


def test_rest_answers_with_the_outcome_and_a_slow_server_holds_nothing_up(smtp, live, rig, monkeypatch):
    monkeypatch.setattr(mailer, "ANSWER_SECONDS", PATIENCE_SECONDS)
    smtp.unknown_addresses = {"bot02@example.com"}
    answers = [invite(rig, user) for user in ("BOT01", "BOT02")]
    assert [(each["is_mailed"], each["mail"]["state"]) for each in answers] == [(True, "sent"), (False, "failed")]

    smtp.is_reading.clear()
    smtp.may_answer.clear()
    with monkeypatch.context() as patch:
        patch.setattr(mailer, "ANSWER_SECONDS", 0)
        assert [each["is_mailed"] for each in rig.operate("POST", "invitations/")["results"]] == [False] * 2
    assert smtp.is_reading.wait(PATIENCE_SECONDS)
    assert (rig.buy(A, 1, 50).status, ask(rig.logins[A]["email"]).status_code) == (201, 200)
    assert [row["state"] for row in rig.results(OPERATOR, "mails/")[:3]] == ["waiting", "waiting", "sending"]
    smtp.may_answer.set()
    assert invite(rig, B)["is_mailed"]
