"""The demo's auction DA, and orders for it as JSON."""

from auctions import coupling
from auctions.models import Session
from auctions.results import process, solver
from auctions.tasks import clear_sessions
from base.wire import encode
from tests.auctions.support import Desk
from tests.support.network import set_capacity
from tests.support.rig import A, Answer, B, C


def flat(volume, *periods):
    """Curves that bid this volume at any price."""
    return [{"period": period, "points": [[-500, volume], [4000, volume]]} for period in periods or [1]]


def offer(volume, price, *periods):
    """Curves that sell this volume from this price on."""
    points = [[-500, 0], [price, 0], [price, f"-{volume}"], [4000, f"-{volume}"]]
    return [{"period": period, "points": points} for period in periods or [1]]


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
        self.submit("linear", linear(flat(10, *periods), level=level))
        self.submit("linear", linear(offer(20, 40, *periods), portfolio="TM002-T01", level=level), user=B)

    def publish(self, monkeypatch):
        """Close, clear in this process, and publish."""
        monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
        self.rig.operate("POST", f"{self.path}close/")
        clear_sessions()
        self.rig.operate("POST", f"{self.path}publish/")

    def set_capacity(self, limits, *periods):
        """Set limits such as `{"NL>DE": 30}` for some periods, by default the first."""
        spans = coupling.spans_of(Session.objects.get(id=self.id))
        for period in periods or [1]:
            set_capacity(self.rig, limits, span=spans[period - 1])

    def bid_apart(self, *periods):
        """In NL, B offers 100 MW at 10. In DE, A wants 50 MW at any price, and C offers 100 MW at 300."""
        periods = periods or [1]
        self.submit("linear", linear(offer(100, 10, *periods), portfolio="TM002-T01"), user=B)
        self.submit("linear", linear(flat(50, *periods), level="DE"))
        self.submit("linear", linear(offer(100, 300, *periods), portfolio="TM003-T01", level="DE"), user=C)
