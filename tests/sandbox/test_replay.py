import json
import signal
from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import CommandError, call_command

from sandbox.bots import joining
from sandbox.replay.flow import read_flow
from sandbox.replay.pipeline import Pipeline
from sandbox.replay.sheet import ReplayError
from tests.support.rig import OPERATOR, A

FLOW = """action,order,side,price,quantity
ADD,7,SELL,50.25,10.0
ADD,8,SELL,50.25,10.0
REDUCE,7,,,4.0
TAKE,7,BUY,50.25,4.0
TAKE,8,BUY,50.25,1.0
DELETE,8,,,
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text(FLOW)
    return path


@pytest.mark.parametrize(
    "saved",
    [
        FLOW.encode("utf-8-sig"),
        FLOW.encode("utf-16"),
        FLOW.replace("\n", "\r").encode(),
        FLOW.replace(",", "\t").encode(),
        FLOW.replace(",", " , ").upper().encode(),
        FLOW.replace(",,,\n", "\n\n").encode(),
        FLOW.replace(",", ";").replace(".", ",").encode(),
        f"sep=;\n{FLOW.replace(',', ';')}".encode(),
        f"Caf\N{LATIN SMALL LETTER E WITH ACUTE} flow\n\n{FLOW}".encode("cp1252"),
    ],
)
def test_a_flow_reads_the_same_however_it_was_saved(file, saved):
    clean = [(event.action, event.order, event.fields) for event in read_flow(file)]
    file.write_bytes(saved)

    assert [(event.action, event.order, event.fields) for event in read_flow(file)] == clean
    assert clean[2] == ("REDUCE", "7", {"quantity": "4.0"})


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("HOLD,7,,,", "line 8.*action must be"),
        ("DELETE,9,,,", "never added"),
        ("ADD,7,BUY,1,1", "already added"),
        ("ADD,9,BUY,NaN,1", "line 8, column price: 'NaN' is not a number"),
        ("ADD,9,BUY,,1", "line 8.*price must be"),
        ("ADD,1E+14,BUY,1,1", "line 8, column order.*rounded"),
        ("ADD,9,BUY,1,5,1", "more cells"),
        ('ADD,9,BUY,"1,000",1', "line 8, column price: '1,000' may have a thousands separator"),
    ],
)
def test_a_fault_is_named_by_its_line(file, line, complaint):
    file.write_text(FLOW + line)

    with pytest.raises(ReplayError, match=complaint):
        read_flow(file)


def test_a_point_among_decimal_commas_is_not_guessed_at(file):
    file.write_text(FLOW.replace(",", ";").replace(".", ",") + "ADD;9;BUY;1.000;1")

    with pytest.raises(ReplayError, match=r"line 8, column price: '1\.000' may have a thousands separator"):
        read_flow(file)


def test_a_flow_may_repeat_a_row_and_be_longer_than_an_upload(file):
    file.write_text(FLOW + "TAKE,7,BUY,50.25,0.1\n" * 10_000)

    assert len(read_flow(file)) == 10_006


def test_a_flow_past_its_size_is_refused(file, monkeypatch):
    monkeypatch.setattr("sandbox.replay.sheet.MAX_BYTES", 100)

    with pytest.raises(ReplayError, match="larger than the limit of 100 bytes"):
        read_flow(file)


def test_lifted_throttling_rules_come_back(live, rig, file, capsys):
    rig.set_limit(A, 0)
    rules = rig.get(OPERATOR, "members/TM001/throttling/")
    file.write_text(FLOW.replace("50.25", "-50.25"))

    call_command("replay", file, "--lift-limits", url=live.url)

    assert "2 of the 2 recorded met the same resting order" in capsys.readouterr().out
    assert rig.get(OPERATOR, "members/TM001/throttling/") == rules


@pytest.mark.parametrize("start", [datetime(2027, 1, 12, 13, tzinfo=UTC)])
def test_where_the_bots_fill_every_book_a_flow_gets_a_contract_that_they_leave_alone(live, rig, file, capsys):
    joining.join(rig.exchange.driver.moves)
    rig.exchange.driver.advance(timedelta(0))
    file.write_text(FLOW.removesuffix("DELETE,8,,,\n"))

    for start in ("2027-01-12 23:15", "2027-01-13 00:15"):
        call_command("replay", file, url=live.url, area="NL")

        said = capsys.readouterr().out
        assert f"Intraday_Hour_Power Replay {start} UTC" in said
        assert "2 of the 2 recorded met the same resting order" in said
    rig.exchange.driver.advance(timedelta(minutes=1))

    bids, asks = rig.book(contract=rig.contract(f"Replay {start} UTC"))
    assert (bids, [ask[1:] for ask in asks]) == ([], [("9.0", "50.25")])
    with pytest.raises(CommandError, match="no open contract that fits has one"):
        call_command("replay", file, url=live.url, contract=rig.hour)


def test_a_replay_that_is_stopped_puts_the_rules_back(live, rig, file, monkeypatch):
    rules = rig.get(OPERATOR, "members/TM002/throttling/")
    monkeypatch.setattr(Pipeline, "_receive", lambda _: signal.raise_signal(signal.SIGTERM))

    with pytest.raises(CommandError, match="Stopped after 2 commands"):
        call_command("replay", file, "--lift-limits", url=live.url)

    assert rig.get(OPERATOR, "members/TM002/throttling/") == rules


def test_a_replay_that_cannot_put_the_rules_back_says_how_to(live, file, monkeypatch):
    monkeypatch.setattr(Pipeline, "make_way", lambda *_: live.stop())

    with pytest.raises(CommandError, match=r'(?s)still off.*members/TM001/throttling/ \{"short": \{"window": 10'):
        call_command("replay", file, "--lift-limits", url=live.url)


def test_a_replay_stops_at_a_refusal_and_says_why(live, rig, file, capsys):
    rig.set_limit("TRADER02", 0)

    with pytest.raises(CommandError, match="differs"):
        call_command("replay", file, url=live.url)

    assert "Line 5 was refused: This needs 201.00 EUR" in capsys.readouterr().out


def test_a_fill_against_another_order_is_reported(live, file, capsys):
    file.write_text(FLOW.replace("TAKE,7", "TAKE,8"))

    with pytest.raises(CommandError, match="differs"):
        call_command("replay", file, url=live.url)

    assert "Line 5 met another order than '8'" in capsys.readouterr().out


def test_a_wrong_token_and_a_stopped_exchange_each_end_in_one_sentence(live, file, tmp_path):
    (tmp_path / "logins.json").write_text(json.dumps({A: {"token": "wrong"}}))
    with pytest.raises(CommandError, match="as TRADER01: Send a valid API token"):
        call_command("replay", file, url=live.url, logins=tmp_path / "logins.json")

    live.stop()
    with pytest.raises(CommandError, match="No exchange answers"):
        call_command("replay", file, url=live.url)
