"""Getting in, asking, and being put out."""

import json
import time
from datetime import timedelta

import pytest
from django.utils import timezone
from websockets.exceptions import InvalidStatus

from members.logins.models import Credentials
from members.models import User
from stream.consumers import close
from stream.models import Consumer
from tests.stream.support import NL, REFERENCE, VENDOR, Reader, compiled
from tests.support.live import eventually, open_socket
from tests.support.rig import OPERATOR, A


def log_in(live, username=VENDOR, password=None, user=VENDOR):
    password = password or live.rig.logins[user]["password"]
    return live.http.post("/login", json={"username": username, "password": password})


def code_of(answer):
    return answer.status_code, answer.json()["errors"][0]["code"]


def refusal(live, headers, path="/stream"):
    with pytest.raises(InvalidStatus) as refused:
        open_socket(live, live.url, headers, path)
    return refused.value.response.status_code, json.loads(refused.value.response.body)["errors"][0]["code"]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_an_account_gets_in_by_its_id_its_address_or_its_key(live, rig):
    answers = [log_in(live, name).json() for name in (VENDOR, "Vendor01@example.com")]

    assert [(answer["TokenType"], answer["ExpiresIn"]) for answer in answers] == [("Bearer", 3_600)] * 2
    for token in (*(answer["AccessToken"] for answer in answers), rig.logins[VENDOR]["token"]):
        assert Reader(live, headers=bearer(token)).subscribe(NL) == ["OK"]
    assert live.http.get("/api/v1/products/", headers=bearer(answers[0]["AccessToken"])).status_code == 401


def test_wrong_passwords_count_toward_the_lock_out_under_either_name(live, rig):
    for name in (VENDOR, "vendor01@example.com", VENDOR, VENDOR, VENDOR):
        assert code_of(log_in(live, name, "wrong")) == (401, 90700)

    assert code_of(log_in(live)) == (429, 90103)
    assert rig.get(OPERATOR, f"users/{VENDOR}/login/")["locked_until"]


def test_no_other_role_and_no_stale_password_logs_in(live, rig):
    for name in (A, "trader01@example.com", "NOBODY", ""):
        assert code_of(log_in(live, name, user=A)) == (401, 90700)
    for body in (b"", b"[]", b'{"username": "x"}', b'{"username": "\\u0000", "password": "x"}'):
        assert live.http.post("/login", content=body).status_code == 400
    assert live.http.put("/login").status_code == 405
    assert live.http.get("/login").headers["Location"] == "/login/"

    Credentials.objects.filter(user=VENDOR).update(password_set_at=timezone.now() - timedelta(days=90))
    assert code_of(log_in(live)) == (401, 90701)


def test_the_upgrade_is_refused_for_bad_credentials_or_an_unknown_format(live, rig):
    key = {"X-API-Key": rig.logins[VENDOR]["token"]}

    for headers in ({}, {"X-API-Key": "wrong"}, bearer("a:b:c"), {"X-API-Key": rig.logins[A]["token"]}):
        assert refusal(live, headers) == (401, 90702)
    assert refusal(live, key, "/stream?format=xml") == (400, 102)
    assert code_of(live.http.get("/stream")) == (426, 90703)
    for path in ("/stream", "/stream?format=json&format=proto&compressionLevel=0"):
        connection = open_socket(live, live.url, key, path).connection
        connection.send('{"event": "unsubscribe", "unsubscribe": {"stream": ["x"]}}')
        assert json.loads(connection.recv()) == {
            "subs": "x",
            "messages": [{"@type": "type.googleapis.com/Client.Response"}],
        }


def test_a_token_ends_with_its_hour_or_its_password_and_its_connection_does_not(live, rig, monkeypatch):
    headers = bearer(log_in(live).json()["AccessToken"])
    reader, later = Reader(live, headers=headers), time.time() + 3_602

    with monkeypatch.context() as patch:
        patch.setattr("django.core.signing.time", type("Later", (), {"time": lambda: later}))
        assert refusal(live, headers) == (401, 90702)
        rig.operate("POST", f"users/{A}/tokens/", {"name": "makes every socket look at its rights"})
        assert reader.subscribe(NL) == ["OK"]
    User.objects.filter(code=VENDOR).update(password="another")
    assert refusal(live, headers) == (401, 90702)


def test_a_revoked_key_and_a_suspension_end_their_connections(live, rig):
    second = rig.operate("POST", f"users/{VENDOR}/tokens/", {"name": "second"})
    revoked, kept = Reader(live, headers={"X-API-Key": second["token"]}), Reader(live)
    logged_in = Reader(live, headers=bearer(log_in(live).json()["AccessToken"]))

    rig.operate("DELETE", f"users/{VENDOR}/tokens/{second['id']}/")
    assert revoked.closing() == (4403, "The key has been revoked.")
    assert kept.subscribe(NL) == logged_in.subscribe(NL) == ["OK"]

    rig.operate("POST", f"users/{VENDOR}/suspend/")
    assert kept.closing()[0] == logged_in.closing()[0] == 4403
    assert refusal(live, {"X-API-Key": rig.logins[VENDOR]["token"]}) == (401, 90702)


def test_a_browser_gets_in_for_operators_and_market_data_accounts_from_the_site_alone(live, rig):
    def session(user, origin=live.url):
        return {"Cookie": f"sessionid={rig.browser(user).cookies['sessionid'].value}", "Origin": origin}

    for user in (OPERATOR, VENDOR):
        assert Reader(live, headers=session(user)).subscribe(NL) == ["OK"]
    for headers in (session(A), session("CLEARING"), session(OPERATOR, "https://elsewhere.example")):
        assert refusal(live, headers) == (403, 100)


@pytest.mark.parametrize("encoding", ["json", "proto"])
def test_a_refused_subject_gets_its_status_and_the_others_go_on(live, rig, encoding, monkeypatch):
    monkeypatch.setattr("stream.socket.MAX_SUBSCRIPTIONS", 2)
    rig.operate("PUT", f"users/{VENDOR}/subjects/", {"subjects": ["energy_gas_*", "energy_power_trx_nl"]})
    reader = Reader(live, encoding)

    statuses = reader.subscribe("md-tradegate", REFERENCE, NL, "energy_gas_stl_peg", NL, "energy_gas_ztp")

    assert statuses == ["ACCESS_DENIED", "NOT_ENTITLED", "OK", "OK", "OK", "LIMIT_STREAM"]
    rig.buy(A, 1, 50)
    assert reader.next()["seq"] == 1
    assert reader.unsubscribe(NL, NL) == ["OK", "OK"]
    rig.buy(A, 1, 50)
    reader.assert_quiet()


def test_an_account_reads_only_what_it_is_granted_and_only_for_so_long(live, rig):
    path = f"users/{rig.add_user('NEW', 'market_data')}/subjects/"
    reader = Reader(live, user="NEW")
    assert reader.subscribe(NL) == ["NOT_ENTITLED"]
    assert rig.operate("PUT", path, {"subjects": ["energy_power_trx_nl", NL]}) == rig.get(OPERATOR, path)
    assert rig.get(OPERATOR, path) == {"subjects": [NL]}
    assert reader.subscribe(NL) == ["OK"]

    rig.operate("PUT", path, {"subjects": []})

    ended = reader.next()
    assert (ended["subs"], ended["requestId"], ended["status"]) == (NL, "2", "NOT_ENTITLED")
    rig.buy(A, 1, 50)
    reader.assert_quiet()


def test_subjects_are_granted_only_if_they_exist_and_to_market_data_accounts(rig):
    subjects = rig.get(VENDOR, "stream/subjects/")["subjects"]

    assert len([name for name in subjects if "_gas_" in name]) == 1 + 3 * 10
    assert {NL, "energy_power_trx_de", "energy_power_stl_gb", REFERENCE} < set(subjects)
    assert rig.refused("PUT", f"users/{VENDOR}/subjects/", {"subjects": ["energy_gas_nl"]}) == (102, "subjects")
    assert rig.refused("PUT", f"users/{A}/subjects/", {"subjects": []}) == (90705, None)
    assert rig.request(OPERATOR, "GET", "users/NOBODY/subjects/").status == 404


SUBSCRIBE = '{"event": "subscribe", "subscribe": {"stream": [{"stream": "energy_power_nl"%s}]}}'
MALFORMED = [
    ("json", "{", 1008),
    ("json", "[]", 1008),
    ("json", "null", 1008),
    ("json", "[" * 50_000, 1008),
    ("json", '{"event": "subscribe"}', 1008),
    ("json", '{"event": "listen", "subscribe": {"stream": [{"stream": "x"}]}}', 1008),
    ("json", '{"event": "unsubscribe", "subscribe": {"stream": [{"stream": "x"}]}}', 1008),
    ("json", '{"event": "unsubscribe", "unsubscribe": {"stream": ["\\ud800"]}}', 1008),
    ("json", SUBSCRIBE % ', "startSeq": 1, "startTime": 1', 1008),
    ("json", SUBSCRIBE % ', "startSeq": -1', 1008),
    ("json", SUBSCRIBE % ', "startseq": 1', 1008),
    ("json", (SUBSCRIBE % "").encode(), 1008),
    ("json", SUBSCRIBE % (" " * 65_536), 1009),
    ("proto", SUBSCRIBE % "", 1008),
    ("proto", b"", 1008),
    ("proto", b"\x0a\xff", 1008),
    ("proto", b"\x0a\x01\xff", 1008),
    ("proto", b"x" * 65_537, 1009),
]


def test_a_malformed_or_oversized_request_closes_its_connection_with_a_reason(live):
    bystander = Reader(live)
    for encoding, request, code in MALFORMED:
        reader = Reader(live, encoding)
        reader.connection.send(request)
        closed_with, reason = reader.closing()
        assert (closed_with, reason.endswith(".")) == (code, True), request[:80]
    assert bystander.subscribe(NL) == ["OK"]


def test_connections_are_limited(live, rig, monkeypatch):
    key = {"X-API-Key": rig.logins[VENDOR]["token"]}
    Reader(live).subscribe(NL)

    monkeypatch.setattr("members.sockets.MAX_SOCKETS_PER_USER", 1)
    assert refusal(live, key)[0] == 429
    monkeypatch.setattr("stream.consumers.MAX_CONSUMERS", 1)
    assert refusal(live, key) == (503, 90704)


def test_an_operator_sees_the_connections_and_closes_one_from_any_process(live, rig):
    reader, other = Reader(live, "proto"), Reader(live)
    reader.subscribe(NL)

    def reported():
        return [row for row in rig.results(OPERATOR, "stream/connections/") if row["subjects"]]

    (row,) = eventually(reported)
    assert (row["user"], row["way"], row["client"], row["format"]) == (VENDOR, "key", "127.0.0.1", "proto")
    assert (row["subjects"], row["lag"]) == ({NL: 0}, 0)

    rig.twin().act(close, consumer=row["id"])
    assert reader.closing() == (4412, "An operator has closed this connection.")
    assert other.subscribe(NL) == ["OK"]
    assert rig.refused("DELETE", "stream/connections/none/") == (90706, None)

    rig.operate("DELETE", f"stream/connections/{eventually(reported)[0]['id']}/")
    assert other.closing()[0] == 4412
    live.stop()
    assert not Consumer.objects.exists()


def test_the_schemas_can_be_downloaded_and_compiled(rig, client, tmp_path):
    for name in ("client.proto", "md_energy.proto"):
        (tmp_path / name).write_bytes(client.get(f"/stream/{name}").content)

    assert b"SetlPx" in compiled(tmp_path, tmp_path)
    assert client.get("/stream/other.proto").status_code == 404
