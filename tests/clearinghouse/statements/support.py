"""These helpers trade, let months pass, and read statements."""

from datetime import date
from decimal import Decimal

from base.clock import midnight
from clearinghouse.statements.tasks import issue_statements
from markets.models import Contract
from tests.support.rig import HOUR, OPERATOR, A

FEBRUARY, MARCH = "2027-02", "2027-03"


def trade(rig, buyer, seller, quantity, price, product=HOUR, area="NL"):
    contract = Contract.objects.filter(product__name=product, state="open").latest("delivery_start").id
    rig.sell(seller, quantity, price, contract=contract, area=area)
    (made,) = rig.buy(buyer, quantity, price, contract=contract, area=area)["trades"]
    return made["id"]


def issue_on(rig, day):
    """Move to the start of a day, and run the task."""
    rig.move_to(midnight(date.fromisoformat(day)))
    issue_statements()


def statement(rig, month=FEBRUARY, member="TM001", currency="EUR"):
    return rig.get(OPERATOR, f"statements/{month}/{member}/{currency}/")


def figures(found, names):
    return " ".join(str(found[name]) for name in names.split())


def lines(rig, names="kind mwh rate amount", **which):
    return [figures(line, names) for line in statement(rig, **which)["lines"]]


def fee_of(rig, product=HOUR):
    """Give the path of the fee for all members that is in force."""
    (fee,) = (row for row in rig.results(OPERATOR, f"fees/?product={product}&state=in_force") if not row["member"])
    return f"fees/{fee['id']}/"


def all_pages(rig, path, user=A):
    while path:
        page = rig.get(user, path)
        yield from page["results"]
        path = page["next"]


def check_lines_add_up(rig, month, member="TM001", *, page_size=2):
    for found in rig.results(OPERATOR, f"statements/?month={month}&member={member}"):
        for line in (line for line in found["lines"] if line["trades"]):
            path = f"statements/{month}/{member}/{found['currency']}/lines/{line['id']}/trades/?page_size={page_size}"
            rows = list(all_pages(rig, path, OPERATOR))
            sums = [sum(Decimal(row[name]) for row in rows) for name in ("mwh", "amount")]
            assert [len(rows), *sums] == [line["trades"], Decimal(line["mwh"]), Decimal(line["amount"])], line
