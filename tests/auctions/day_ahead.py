"""The demo's auction DA, and orders for it as JSON."""

from auctions.results import process, solver
from auctions.tasks import clear_sessions
from base.wire import encode
from tests.auctions.support import Desk
from tests.support.rig import A, Answer, B


def flat(volume, *periods):
    """Curves that bid this volume at any price."""
    return [{"period": period, "points": [[-500, volume], [4000, volume]]} for period in periods or [1]]


def linear(curves=None, *, portfolio="TM001-T01", level="NL", **more):
    return {"portfolio": portfolio, "bidding_level": level, "curves": curves or flat(10)} | more


def block(*volumes, price=40, portfolio="TM001-T01", level="NL", **more):
    return {"portfolio": portfolio, "bidding_level": level, "price": price, "volumes": volumes or [-10]} | more


class DayAhead(Desk):
    """The open session of DA or another auction, through the API."""

    def __init__(self, rig, auction="DA"):
        self.rig = rig
        self.id = rig.results(A, f"auction-sessions/?state=open&auction={auction}")[0]["id"]
        self.path = f"auction-sessions/{self.id}/"

    def upload(self, kind, *orders, query="", user=A, **headers):
        response = self.post(kind, encode({"orders": orders}), query, user=user, **headers)
        return Answer(response.status_code, response.json())

    def faults(self, kind, *orders, **options):
        answer = self.upload(kind, *orders, **options)
        return [(error["code"], error.get("index"), error.get("field")) for error in answer["errors"]]

    def cross(self, *periods, level="NL"):
        """A buys 10 MW at any price, and B offers 20 from 40 on. So 10 MW trade at 40."""
        points = [[-500, 0], [40, 0], [40, -20], [4000, -20]]
        offers = [{"period": period, "points": points} for period in periods]
        self.submit("linear", linear(flat(10, *periods), level=level))
        self.submit("linear", linear(offers, portfolio="TM002-T01", level=level), user=B)

    def publish(self, monkeypatch):
        """Close, clear in this process, and publish."""
        monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
        self.rig.operate("POST", f"{self.path}close/")
        clear_sessions()
        self.rig.operate("POST", f"{self.path}publish/")
