import gzip

import pytest
from lxml import etree

from pmi.messages.logins.entry import LoginReq
from pmi.wire import reading
from tests.pmi.support import NAMESPACE, SCHEMA, checked_xml, refusal_of, xml
from tests.support.outside import case_file
from tests.support.rig import A, B

HEADER = '<StandardHeader marketId="M7"/>'
LOGIN = f'<LoginReq xmlns="{NAMESPACE}" user="{A}" force="true" disconnectAction="NO">{HEADER}</LoginReq>'
FAULTS = {
    "": (102, "not well-formed XML"),
    LOGIN[:-5]: (102, "not well-formed XML"),
    '<!DOCTYPE LoginReq [<!ENTITY a "b">]>' + LOGIN: (102, "DOCTYPE"),
    "<!DOCTYPE LoginReq [<!UNPARSED": (102, "DOCTYPE"),
    ('<!DOCTYPE LoginReq [<!ENTITY a "b">]>' + LOGIN).encode("utf-16"): (102, "in UTF-8"),
    LOGIN.replace(HEADER, HEADER + "<a/>" * 4_997): (102, "a is not an element"),
    LOGIN.replace(HEADER, HEADER + "<a/>" * 4_998): (102, "more than 5000 tags"),
    LOGIN.replace("/m7/v6", "/m7/v5"): (102, "namespace"),
    LOGIN.replace(HEADER, ""): (2031, "StandardHeader is required"),
    LOGIN.replace(HEADER, HEADER * 2): (102, "StandardHeader must stand only once in LoginReq"),
    LOGIN.replace(HEADER, HEADER + "<Extra/>"): (102, "Extra is not an element of LoginReq"),
    LOGIN.replace('force="true"', ""): (2031, "force is required"),
    LOGIN.replace('"true"', '"perhaps"'): (102, "force is not valid"),
    LOGIN.replace('"M7"', '"OTHER"'): (2010, "This exchange is M7, not OTHER"),
    LOGIN.replace("LoginReq", "ImplOrdrReq"): (92200, "does not serve ImplOrdrReq"),
    LOGIN + " " * 262_144: (105, "262144 bytes"),
}


def test_the_schema_that_checks_every_message_refuses_a_wrong_one():
    case_file(SCHEMA)
    with pytest.raises(Exception, match="StandardHeader"):
        checked_xml(xml("AckResp", xmlns=NAMESPACE).encode())


def test_a_faulty_request_is_refused_with_its_cause_and_counts_no_omt(m7, rig):
    client = m7.log_in(A)
    for body, (code, cause) in FAULTS.items():
        client.publish(body, correlation_id="mine")
        refused, text = refusal_of(client.response())
        assert (refused, cause in text, client.last.correlation_id) == (code, True, "mine"), text
    assert rig.exchange.gate.recent_load(rig.caller(A).member) == []


def test_unknown_attributes_are_never_listed_as_that_takes_quadratic_time():
    class Unlisted(etree.ElementBase):
        items = keys = values = attrib = None

    parser = etree.XMLParser()
    parser.set_element_class_lookup(etree.ElementDefaultClassLookup(element=Unlisted))
    header = xml("StandardHeader", xml("clientData", clientDataInt=7, unknown=1), marketId="M7", unknown=1)
    root = etree.fromstring(LOGIN.replace(HEADER, header), parser)

    asked = reading.read(root, LoginReq)

    assert (asked.user, asked.header.client_data.client_data_int) == (A, 7)
    assert reading.client_data_in(root) == asked.header.client_data


def test_a_compressed_request_is_read_up_to_the_limit(m7):
    client = m7.connect(A)
    client.publish(gzip.compress((LOGIN + " " * 10_000_000).encode()), content_encoding="gzip")
    assert refusal_of(client.response())[0] == 105
    client.publish(LOGIN, content_encoding="gzip")
    assert "gzip" in refusal_of(client.response())[1]
    client.publish(gzip.compress(LOGIN.encode()), content_encoding="gzip")
    assert client.response().tag == "UserRprt"


@pytest.mark.parametrize(("mark", "code"), [("is_redelivered", 90003), ("has_expired", 9000)])
def test_a_request_that_the_broker_has_marked_is_not_run(m7, mark, code):
    client = m7.connect(A)
    client.publish(LOGIN, **{mark: True})
    assert refusal_of(client.response())[0] == code
    assert m7.translator.context.broadcaster.sessions.of_user == {}


def test_nobody_can_have_an_answer_sent_to_anothers_queue(m7):
    other, client = m7.connect(B), m7.connect(A)
    client.publish(LOGIN, reply_to=other.reply_to)
    assert client.log_in().tag == "UserRprt"
    assert other.responses.empty()


def test_client_data_is_echoed(m7):
    sent = {"clientDataInt": "7", "clientDataString": '<a & "b">', "clientCorrelationId": "c"}
    header = xml("StandardHeader", xml("clientData", **sent), marketId="M7")
    assert m7.connect(A).log_in(header=header).find("StandardHeader/clientData").attrib == sent
