import logging

import pytest
from django.test import Client

from m7site.config.redaction import redact
from members.roles import Role

TOKEN = "m7_" + "Zq3-x_9" * 6 + "A"
"""This has the form of a real token, and is fixed so that parallel workers collect the same tests."""


def test_a_password_link_is_not_written_to_the_log(rig, caplog):
    link = rig.operate("POST", f"users/{rig.add_user('NEW', Role.CLEARING)}/invite/")["link"]
    (console,) = (handler for handler in logging.getLogger().handlers if handler.name == "console")

    assert Client(enforce_csrf_checks=True).post(link).status_code == 403

    (line,) = map(console.format, caplog.records)
    assert "/password/set/" in line
    assert link.rpartition("~")[2].strip("/") not in line


@pytest.mark.parametrize(
    "line",
    [
        "Cannot reach postgres://m7:hunter2@db/m7",
        "Cannot reach redis://:p@hunter2@cache:6379/0",
        "host=db password=hunter2 user=m7",
        "{'password': 'a hunter2', 'email': 'x'}",
        "<QueryDict: {'new_password1': ['hunter2']}>",
        '"WebSocket /stream?format=json&token=hunter2" [accepted]',
        "Authorization: Basic hunter2",
        "[(b'cookie', b'theme=dark; id=hunter2')]",
        "sent Bearer hunter2hunter2",
        "Key (session_key)=(hunter2) already exists",
        "GET /login/?next=%2Fpassword%2Fset%2Fhunter2",
        f"Not found: /{TOKEN[:20]}hunter2{'x' * 19}",
        "the scraper sent hunter2-of-metrics",
    ],
)
def test_secrets_are_hidden(line, settings):
    settings.METRICS_TOKEN = "hunter2-of-metrics"

    assert "hunter2" not in redact(line)


@pytest.mark.parametrize("line", ["GET /account/tokens/ 200", "Mail to a@example.com by smtp://mail:25/", "100% {ok}"])
def test_the_rest_stays(line):
    assert redact(line) == line
