from datetime import timedelta

import pytest
from django.utils import timezone

from tests.members.logins.smtp import MailServer


@pytest.fixture
def wait(rig, monkeypatch):
    """Stops real time, and moves it on. The exchange's own clock stays where it is."""
    now = [timezone.now()]
    monkeypatch.setattr(timezone, "now", lambda: now[0])
    return lambda **duration: now.append(now.pop() + timedelta(**duration))


@pytest.fixture
def sent(rig, mailoutbox):
    """Gives the mails so far, once none is waiting."""

    def sent():
        rig.exchange.mailer.send_waiting()
        return mailoutbox

    return sent


@pytest.fixture
def smtp(settings):
    server = MailServer()
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.HAS_MAIL_SERVER = "127.0.0.1", server.port, True
    yield server
    server.stop()
