from datetime import timedelta

import pytest
from django.utils import timezone

from logins import mail


@pytest.fixture
def wait(rig, monkeypatch):
    """Stops real time, and moves it on. The exchange's own clock stays where it is."""
    now = [timezone.now()]
    monkeypatch.setattr(timezone, "now", lambda: now[0])
    return lambda **duration: now.append(now.pop() + timedelta(**duration))


@pytest.fixture
def sent(mailoutbox):
    """Gives the mails so far, once none is waiting."""

    def sent():
        mail.waiting.join()
        return mailoutbox

    return sent


@pytest.fixture(autouse=True)
def _no_mail_outlives_its_test():
    yield
    mail.waiting.join()
