from dataclasses import replace
from unittest.mock import Mock

import pytest
from django.conf import settings as project

from base.exclusive import NEEDS_TOO_MUCH
from m7site.celery import app
from reports.kinds import KINDS
from reports.tasks import make_reports
from tests.reports.support import CLEARING, LIMITS, NET, listed, newest
from tests.support.rig import OPERATOR, A, B, C


@pytest.fixture(autouse=True)
def mail_server(settings):
    settings.HAS_MAIL_SERVER, settings.SITE_URL = True, "https://exchange.example.com"


def subscribe(rig, *users, kind=LIMITS):
    for user in users:
        assert rig.request(user, "PUT", f"reports/kinds/{kind}/subscription/")["is_subscribed"]


def test_active_subscribers_hear_once_though_the_task_comes_twice(rig, mailoutbox):
    colleague = rig.add_user("READER", "trader_read_only", "TM001")
    subscribe(rig, A, A, colleague, B, C, OPERATOR)
    subscribe(rig, "TRADER04", kind=NET)
    rig.request(B, "DELETE", f"reports/kinds/{LIMITS}/subscription/")
    rig.operate("POST", f"users/{C}/suspend/")
    assert [kind["is_subscribed"] for kind in rig.results(A, "reports/kinds/")] == [True, *[False] * 6]

    for _ in range(2):
        app.tasks[project.CELERY_BEAT_SCHEDULE["make-reports"]["task"]]()
        rig.exchange.mailer.send_waiting()

    assert [mail.to for mail in mailoutbox] == [
        [rig.logins[OPERATOR]["email"]],
        ["reader@example.com"],
        [rig.logins[A]["email"]],
    ]
    assert mailoutbox[0].subject == "Cash limit report (TC840) of 2027-01-12"
    link = "https://exchange.example.com/reports/?kind=cash-limits&from_day=2027-01-12&to_day=2027-01-12\n"
    assert link in mailoutbox[0].body
    told = [rig.told(user).count(9042) for user in (A, OPERATOR, B, "TRADER04", "VENDOR01")]
    assert told == [1, 1, 0, 0, 0]

    rig.set_limit(A, 5)
    rig.operate("POST", f"reports/{newest(rig, LIMITS)}/remake/")
    make_reports()
    rig.exchange.mailer.send_waiting()
    assert [mail.subject.endswith("version 2") for mail in mailoutbox[3:]] == [True] * 3
    assert rig.told(A).count(9043) == 1


def test_without_mail_the_clearing_house_and_others_still_get_one_notice(rig, mailoutbox, settings):
    settings.HAS_MAIL_SERVER = False
    subscribe(rig, CLEARING, A, OPERATOR)
    make_reports()
    rig.exchange.mailer.send_waiting()

    assert [rig.told(user).count(9042) for user in (CLEARING, A, OPERATOR)] == [1, 1, 1]
    assert mailoutbox == []


@pytest.mark.logs_errors
@pytest.mark.parametrize("fault", [ZeroDivisionError(), NEEDS_TOO_MUCH(limit="600 s")])
def test_a_faulty_kind_does_not_hold_up_the_others(rig, monkeypatch, fault):
    monkeypatch.setitem(KINDS, LIMITS, replace(KINDS[LIMITS], rows=Mock(side_effect=fault)))
    rig.pass_time(days=1)

    assert (listed(rig, LIMITS), listed(rig, NET)) == ([], [("2027-01-12", 1)])
