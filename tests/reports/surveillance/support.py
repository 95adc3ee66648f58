from reports.surveillance.scanning import scan
from tests.support.rig import OPERATOR, C
from trading.history.filing import file_revisions


def scanned(rig, query=""):
    """Do what the timers would, and give the alerts."""
    file_revisions()
    scan(rig.journal)
    return rig.results(OPERATOR, f"alerts/{query}")


def trade(rig, *, seller, buyer, quantity=10, price=50, **more):
    """The seller's order rests, and the buyer takes it. Give the trade's id."""
    assert rig.sell(seller, quantity, price, **more).status == 201
    (made,) = rig.buy(buyer, quantity, price, **more)["trades"]
    return made["id"]


def raise_alert(rig):
    """Have a member trade with itself in a book of its own, and give the alert's id."""
    trade(rig, seller=C, buyer=C, area="DE-AMP")
    return scanned(rig)[-1]["id"]


def gist(alerts):
    return [(alert["kind"], alert["members"], alert["trades"]) for alert in alerts]
