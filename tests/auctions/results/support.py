import sys

from auctions.models import Auction
from auctions.results import process
from tests.auctions.support import block, curve
from tests.support.rig import OPERATOR, B, C

CLEARING, VENDOR = "CLEARING", "VENDOR01"
PUBLISHED, CLEARED, FAILED = 9110, 9111, 9112


def bid(desk):
    """A wants 11 MW at 7.18. B offers a block of 10 at 2.25, which trades at that price, and C one at 9."""
    desk.submit("linear", curve("0;11;7.18;11;7.18;0;20;0"))
    return [
        *desk.submit("block", block(price="2.25", portfolio="TM002-T01"), user=B),
        *desk.submit("block", block(price=9, portfolio="TM003-T01"), user=C),
    ]


def step(desk, name, body=None):
    return desk.rig.operate("POST", f"{desk.path}{name}/", body)


def run_of(desk):
    run = desk.rig.get(OPERATOR, f"{desk.path}clear/")
    return desk.rig.get(OPERATOR, desk.path)["state"], run["state"], run["attempts"]


def set_up(**settings):
    Auction.objects.update(**settings)


def solver_with(monkeypatch, code):
    """The real solver's process, after this code has run in it."""
    script = f"from auctions.results import solver\n{code}\nsolver.main()"
    monkeypatch.setattr(process, "COMMAND", [sys.executable, "-c", script])
    monkeypatch.setattr(process, "FEW_POINTS", -1)


def finish(desk):
    for name in ("close", "clear", "publish"):
        step(desk, name)
