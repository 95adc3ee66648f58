"""A conversation's order and its bounds, with a made-up order message that enters one order."""

from datetime import timedelta

import pytest

from base.services import service
from base.wire import encode
from pmi import translator
from pmi.requests import MAX_INQUIRIES, Route, Submitted
from pmi.wire.reading import Asked
from pmi.wire.writing import element
from tests.pmi.support import refusal_of, xml
from tests.support.live import eventually
from tests.support.rig import A, B
from trading.gateway.gateway import Gateway, PendingCommand

CLIENT_DATA = xml("StandardHeader", xml("clientData", clientDataInt=7), marketId="M7")


class Buy(Asked, frozen=True, kw_only=True):
    is_faulty: bool = False


@pytest.fixture
def buying(monkeypatch, rig):
    async def buy(request, asked):
        pending = PendingCommand(request.caller, request.wake, request.session.lane)
        service(Gateway).submit(pending, "enter", encode(rig.order()))
        return Submitted(pending, lambda: [element("AckResp", "no element" if asked.is_faulty else None)])

    monkeypatch.setitem(translator.ROUTES, "Buy", Route(Buy, buy, is_order_message=True))


@pytest.mark.logs_errors
def test_a_fault_in_one_answer_holds_up_no_other(buying, m7):
    client = m7.log_in(A)
    for body in (client.body("Buy", isFaulty="true"), client.body("Buy"), client.body("SystemInfoReq")):
        client.publish(body)
    assert refusal_of(client.response())[0] == 14000
    assert [client.response().tag for _ in range(2)] == ["AckResp", "SystemInfoResp"]


def test_a_loss_covers_the_admitted_commands_and_no_waiting_request_runs_after_it(buying, m7, rig):
    client, sequencer, done = m7.log_in(A, disconnectAction="DEACT_USER_ORDRS"), rig.exchange.sequencer, []
    with sequencer.paused():
        for request in ("Buy", "SystemInfoReq", "Buy"):
            client.publish(client.body(request), done=lambda: done.append(True))
        eventually(lambda: sequencer.depth)
        client.disconnect()
        m7.in_loop(m7.drain())
    eventually(lambda: len(done) == 3)
    eventually(lambda: rig.states() == ["HIBE"])


def test_a_request_expires_while_it_waits_behind_another(buying, m7, rig):
    client = m7.log_in(A)
    client.publish(client.body("Buy"), time_left=timedelta(microseconds=1))
    assert refusal_of(client.response())[0] == 9000
    assert (rig.states(), rig.exchange.gate.recent_load(rig.caller(A).member)) == ([], [])


def test_any_redelivered_request_has_an_unknown_outcome_and_readable_client_data_is_echoed(m7):
    client = m7.connect(A)
    client.publish("<", is_redelivered=True)
    assert refusal_of(client.response())[0] == 90003
    for request, marks, code in (
        ("LoginReq", {}, 2031),
        ("Unheard", {}, 92200),
        ("LoginReq", {"is_redelivered": True}, 90003),
        ("SystemInfoReq", {"is_redelivered": True, "has_expired": True}, 90003),
    ):
        client.publish(client.body(request, header=CLIENT_DATA), **marks)
        response = client.response()
        assert (refusal_of(response)[0], response.find("*/clientData").attrib) == (code, {"clientDataInt": "7"})
    assert client.ask("SystemInfoReq", header=CLIENT_DATA.replace('"7"', '"x"')).find("*/clientData") is None


def test_each_inquiry_of_a_user_is_rationed(m7, rig):
    client = m7.log_in(A)
    for _ in range(MAX_INQUIRIES + 1):
        client.publish(client.body("SystemInfoReq"))
    assert {client.response().tag for _ in range(MAX_INQUIRIES)} == {"SystemInfoResp"}
    assert refusal_of(client.response())[0] == 14002
    assert client.ask("ThrottlingStatusReq").tag == "ThrottlingStatusResp"
    assert m7.log_in(B).ask("SystemInfoReq").tag == "SystemInfoResp"
    rig.pass_time(seconds=10)
    assert client.ask("SystemInfoReq").tag == "SystemInfoResp"
