"""`manage.py stream_tail`, against this exchange and against a scripted server."""

import json
import socket
import ssl
import threading
from contextlib import ExitStack, closing, suppress
from io import StringIO
from itertools import count

import pytest
import trustme
from django.core.management import CommandError, call_command
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from stream import recording, tail, wire
from stream.tail import Account, Ended, Server, Tail
from stream.wire import Wish
from tests.stream.support import NL, REFERENCE, VENDOR
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A
from tools.benchmarks.support.running import manage


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(
        tail,
        "time",
        type("Time", (), {"sleep": taken.append, "monotonic": lambda: 0, "time_ns": count(10**18).__next__}),
    )
    for name in ("M7_STREAM_KEY", "M7_STREAM_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    return taken


def run(*arguments):
    """Give the messages printed, and the sentences reported."""
    out, err = StringIO(), StringIO()
    call_command("stream_tail", *map(str, arguments), stdout=out, stderr=err)
    return [json.loads(line) for line in out.getvalue().splitlines()], err.getvalue().splitlines()


def ending(*arguments):
    with pytest.raises(CommandError) as ended:
        run(*arguments)
    return str(ended.value)


def numbers(messages):
    return [int(message["seq"]) for message in messages]


@pytest.fixture
def here(live, rig):
    for price in (50, 51, 52):
        rig.buy(A, 1, price)
        rig.pass_time(seconds=1)
    return "--url", live.url, f"--key={rig.logins[VENDOR]['token']}"


@pytest.fixture
def scripted():
    """A server that answers each connection's request with the next script: messages, and perhaps a close code."""
    with ExitStack() as stack:

        def start(*scripts, **options):
            scripts, asked = iter(scripts), []

            def handle(connection):
                request = connection.recv()
                asked.append(wire.read_request(request, wire.FORMATS["json" if isinstance(request, str) else "proto"]))
                with suppress(ConnectionClosed):
                    for step in next(scripts):
                        connection.close(step) if isinstance(step, int) else connection.send(step)
                    connection.recv()

            server = stack.enter_context(serve(handle, "127.0.0.1", 0, **options))
            threading.Thread(target=server.serve_forever, daemon=True).start()
            address = f"{'wss' if 'ssl' in options else 'ws'}://127.0.0.1:{server.socket.getsockname()[1]}"
            return ("--url", address, "--key", "k"), asked

        yield start


def data(subject, seq):
    return json.dumps({"subs": subject, "seq": str(seq), "messages": [{"@type": "x/other.Quote", "New": 1}]})


def reply(subject, status):
    return wire.FORMATS["json"].write(subject, 0, wire.RESPONSE, {"status": status}).decode()


def test_both_formats_and_both_ways_in_print_the_same(here, live, rig, monkeypatch):
    monkeypatch.setenv("M7_STREAM_PASSWORD", rig.logins[VENDOR]["password"])

    by_key = run(NL, *here, "--seq", 1, "--count", 3)

    assert by_key == run(NL, "--url", live.url, "--username", VENDOR, "--format", "proto", "--seq", 1, "--count", 3)
    assert [message["messages"][0]["Px"] for message in by_key[0]] == [50, 51, 52]
    second = by_key[0][1]["messages"][0]["Tm"]
    assert numbers(run(NL, *here, "--since", second, "--count", 2)[0]) == [2, 3]
    assert numbers(run(NL, *here, "--since", "2000-01-01", "--count", 1)[0]) == [1]


def test_the_local_demo_needs_no_options_and_its_key_goes_nowhere_else(here, live, rig, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    (tmp_path / "server.json").write_text(json.dumps({"url": live.url}))
    (tmp_path / "demo-logins.json").write_text(json.dumps(rig.logins))

    assert numbers(run(NL, "--seq", 3, "--count", 1)[0]) == [3]
    assert ending(NL, "--url", live.url).startswith("Give an API key")


def test_a_recording_goes_on_after_its_last_complete_line(here, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_BYTES", 100)
    file = tmp_path / "nl.jsonl"
    run(NL, *here, "--seq", 1, "--count", 2, "--output", file)
    run(REFERENCE, *here, "--seq", 1, "--count", 2, "--output", file)
    file.write_bytes(file.read_bytes()[:-20])

    assert run(NL, *here, "--seq", 1, "--count", 1, "--output", file)[1] == [
        f"{NL} goes on after 2, its last in {file}."
    ]
    run(REFERENCE, *here, "--count", 1, "--output", file)

    lines = [json.loads(line) for line in file.read_text().splitlines()]
    assert [line["subs"] for line in lines] == [NL, NL, REFERENCE, NL, REFERENCE]
    assert numbers(lines) == [1, 2, 1, 3, 2]


@pytest.mark.parametrize("content", [b"notes", b"notes\n", b'{"a": 1}\n', b'\xff\n{"subs":'])
def test_a_file_that_is_no_recording_is_left_alone(tmp_path, content):
    (tmp_path / "file").write_bytes(content)

    with pytest.raises(Ended, match="other than a recording"), recording.recording(tmp_path / "file", [NL]):
        pass

    assert (tmp_path / "file").read_bytes() == content


def test_a_file_has_one_recorder(tmp_path):
    first, second = (recording.recording(tmp_path / "file", [NL]) for _ in range(2))
    with first, pytest.raises(Ended, match="Another process"), second:
        pass


def test_wrong_credentials_and_the_last_refused_subject_end_it(here, live):
    assert ending(NL, "--url", live.url, "--key", "wrong").startswith("The server refused the API key (HTTP 401")
    wrong = NL, "--url", live.url, "--username", VENDOR, "--password", "wrong"
    assert ending(*wrong).startswith("The server refused the username or the password (HTTP 401")
    assert ending("nl", *here) == "nl is refused (ACCESS_DENIED): there is no such subject, or the account is blocked."

    messages, reported = run("nl", NL, *here, "--seq", 1, "--count", 1)
    assert (numbers(messages), reported) == ([1], [ending("nl", *here)])


@pytest.mark.parametrize("code", [4403, 4412])
def test_a_revoked_key_and_an_operators_close_end_it(here, live, rig, code):
    key = rig.operate("POST", f"users/{VENDOR}/tokens/", {"name": "second"})
    client = Tail(Server.at(live.url), Account(key["token"]), wire.FORMATS["json"], [Wish(NL, 3)], pytest.fail)
    with closing(client.messages()) as messages:
        next(messages)
        (row,) = eventually(lambda: rig.results(OPERATOR, "stream/connections/"))
        paths = {4403: f"users/{VENDOR}/tokens/{key['id']}/", 4412: f"stream/connections/{row['id']}/"}
        rig.operate("DELETE", paths[code])

        with pytest.raises(Ended, match=f"The server closed the connection .code {code}, "):
            next(messages)


def test_it_logs_in_again_after_a_lost_connection(here, live, rig, monkeypatch):
    account, reported = Account(username=VENDOR, password=rig.logins[VENDOR]["password"]), []
    monkeypatch.setattr(tail, "FINAL_CLOSE_CODES", ())
    client = Tail(Server.at(live.url), account, wire.FORMATS["proto"], [Wish(NL, 3)], reported.append)
    with closing(client.messages()) as messages:
        next(messages)
        rig.operate("POST", f"users/{VENDOR}/suspend/")

        with pytest.raises(Ended, match="refused the username or the password"):
            next(messages)
    assert reported[0].startswith("No connection: the server closed it (code 4403")


def test_it_resumes_each_subject_by_number_and_backs_off(scripted, pauses):
    failing = [reply("a", "SERVER_ERROR")]
    there, asked = scripted([data("a", 7), 1012], [4408], failing, [data("a", 8), data("b", 2), 1000], [data("a", 9)])

    messages, _ = run("a", "b", *there, "--since", 10**18, "--count", 4)

    assert messages == [json.loads(data(*sent)) for sent in (("a", 7), ("a", 8), ("b", 2), ("a", 9))]
    by_time = Wish("b", start_time=10**18)
    assert [request.wishes for request in asked[1:]] == [[Wish("a", 8), by_time]] * 3 + [[Wish("a", 9), Wish("b", 3)]]
    assert pauses == pytest.approx([0.25, 0.5, 1, 0.25], rel=0.2)


def test_it_reports_what_it_may_have_missed(scripted):
    there, asked = scripted([data("a", 4), 1012], [data("a", 8), data("a", 1)])

    messages, reported = run("a", "b", *there, "--count", 3)

    assert numbers(messages) == [4, 8, 1]
    assert [request.wishes[1] for request in asked] == [Wish("b"), Wish("b", start_time=10**18)]
    assert reported[1:] == [
        "Connected again.",
        "b has no number yet, so it resumes from the time of the first connection.",
        "Gap in a: the server did not send 5 to 7.",
        "a goes on at 1, not at 9: the server has another history.",
    ]


def test_an_unknown_payload_is_kept_and_nonsense_ends_it(scripted):
    unknown = wire.ENVELOPE.message(subs="a", seq=1, messages=[{"type_url": "x/other.Quote", "value": b"\x08\x01"}])
    there, _ = scripted([unknown.SerializeToString()], ["[]"], [b"\xff"])

    (message,), _ = run("a", *there, "--format", "proto", "--count", 1)

    assert message["messages"] == [{"@type": "x/other.Quote", "value": "CAE="}]
    assert ending("a", *there) == ending("a", *there) == "The server sent something that is no Client.StreamMessage."


def test_a_certificate_must_be_trusted(scripted, tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    tls.num_tickets = 0  # `websockets.sync` can hang on a session ticket.
    there, _ = scripted([data("a", 1)], ssl=tls)

    assert "is not trusted" in ending("a", *there)
    assert "is not trusted" in ending("a", *there[:2], "--username", "u", "--password", "p")
    assert numbers(run("a", *there, "--ca-cert", tmp_path / "ca.pem", "--count", 1)[0]) == [1]
    assert ending("a", *there, "--ca-cert", __file__).endswith("it holds none in PEM.")


def test_credentials_follow_no_redirect(scripted):
    elsewhere, asked = scripted([data("a", 1)])

    def redirect(connection, request):
        response = connection.respond(302, "")
        response.headers["Location"] = elsewhere[1]
        return response

    there, _ = scripted(process_request=redirect)

    assert ending("a", *there, "--count", 1).endswith(".")
    assert asked == []


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:x", "http://u:p@127.0.0.1", "127.0.0.1/api", "http://[::1"]
)
def test_an_address_is_checked(url):
    with pytest.raises(Ended, match="must look like"):
        Server.at(url)


def test_a_login_that_cannot_connect_says_why_in_words():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"

        said = ending(NL, "--url", url, "--username", VENDOR, "--password", "p")

    assert said == f"Cannot connect to {url}: Connection refused."


@pytest.mark.processes
def test_it_needs_no_data_folder_and_ends_with_one_sentence(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"

        ended = manage(tmp_path / "var", "stream_tail", NL, "--url", url, env={"M7_STREAM_KEY": "k"})

    assert (ended.returncode, ended.stderr) == (1, f"CommandError: Cannot connect to {url}: Connection refused.\n")
    assert list(tmp_path.iterdir()) == []
