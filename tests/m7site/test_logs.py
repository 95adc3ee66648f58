import json
import logging

import pytest

from m7site.config.logs import Json, Text
from tests.support.rig import OPERATOR, A
from trading.gateway.gateway import PendingCommand

TYPED = 'Zoë %s {0} "}\n2027-01-12 ERROR forged\x1b[2J\u2028'


class Lines(logging.Handler):
    """Formats at once, as the real handler does, because the request's id belongs to the moment."""

    def __init__(self):
        super().__init__()
        self.lines = []

    def emit(self, record):
        self.lines.append(json.loads(Json().format(record)))

    def of(self, logger):
        return [line for line in self.lines if line["logger"] == logger]


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "m7site.access")
    logging.getLogger().addHandler(handler := Lines())
    yield handler
    logging.getLogger().removeHandler(handler)


def crash(*_, **__):
    raise ValueError(TYPED)


def test_a_users_text_stays_text_in_both_formats(caplog):
    try:
        crash()
    except ValueError:
        logging.getLogger("test").exception("Could not read %s", TYPED)
    (record,) = caplog.records

    (line,) = Json().format(record).splitlines()
    assert (json.loads(line)["message"], TYPED in json.loads(line)["exception"]) == (f"Could not read {TYPED}", True)
    _, *trace = Text().format(record).splitlines()
    assert [line for line in trace if not line.startswith("  ")] == []
    assert "\x1b" not in Text().format(record)


def test_every_way_in_keeps_a_sane_request_id_and_makes_one_otherwise(live, rig, log):
    def returned(sent):
        headers = rig.headers(A) | {"X-Request-ID": sent}
        answers = [
            live.http.post("/api/v1/orders/", json=rig.order(), headers=headers),
            live.http.get("/api/v1/orders/?text=private", headers=headers),
            live.http.post("/api/v1/orders/", headers={"X-Request-ID": sent}),
        ]
        return [answer.headers["X-Request-ID"] for answer in answers]

    assert returned("abc-1") == ["abc-1"] * 3
    made = [*returned('a "b"'), *returned("x" * 129), live.socket(A).connection.response.headers["X-Request-ID"]]

    assert ({len(one) for one in made}, len(set(made))) == ({16}, 7)
    lines = log.of("m7site.access")
    assert [line["request_id"] for line in lines] == ["abc-1"] * 3 + made
    assert [line["status"] for line in lines] == [201, 200, 401] * 3 + [101]
    assert (lines[1]["method"], lines[1]["path"]) == ("GET", "/api/v1/orders/")
    assert "private" not in str(lines)


@pytest.mark.logs_errors
def test_the_id_reaches_a_failure_in_the_sequencer_and_in_a_view(live, rig, log, monkeypatch):
    monkeypatch.setattr(PendingCommand, "run", crash)
    monkeypatch.setattr("operations.monitoring.health.judge", crash)

    ordered = live.request(A, "POST", "orders/", rig.order())
    viewed = live.request(OPERATOR, "GET", "system/")
    socket = live.socket(A)
    socket.ask("enter", data=rig.order())

    ids = [answer.headers["X-Request-ID"] for answer in (ordered, socket.connection.response, viewed)]
    assert [line["request_id"] for line in log.of("journal.sequencer") + log.of("django.request")] == ids
