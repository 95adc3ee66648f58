import os
import subprocess
import sys
from pathlib import Path

from tests.stream.support import NL, VENDOR
from tests.support.rig import A, B

ROOT = Path(__file__).parents[2]
PROGRAM = ROOT / "client" / "m7client" / "examples" / "stream_consumer.py"


def start(live, subject):
    command = [sys.executable, "-I", PROGRAM, live.url.replace("http", "ws"), subject]
    env = os.environ | {"M7_STREAM_KEY": live.rig.logins[VENDOR]["token"], "no_proxy": "127.0.0.1"}
    process = subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    live.enter_context(process)
    live.callback(process.kill)
    return process


def test_the_guide_shows_the_file_and_it_has_twenty_lines_at_most():
    source = PROGRAM.read_text(encoding="utf-8")

    assert f"```python\n{source}```" in (ROOT / "docs" / "stream.md").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 20


def test_it_prints_the_best_prices_of_the_past_and_then_live(live, rig):
    rig.buy(A, 1, 0)
    rig.buy(A, 1, 48)
    rig.sell(A, 1, 52)
    output = start(live, NL).stdout

    def best():
        return output.readline().split()[1:]

    assert [best(), best(), best()] == [["0.0", "-"], ["48.0", "-"], ["48.0", "52.0"]]
    rig.sell(B, 1, 48)
    assert best() == ["0.0", "52.0"]


def test_it_names_a_refusal(live):
    assert start(live, "nl").communicate(timeout=60)[0] == "nl: ACCESS_DENIED\n"
