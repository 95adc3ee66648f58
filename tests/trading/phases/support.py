from markets.phases.switching import switch
from reference import kinds
from tests.support.rig import C
from tests.trading.support import set_product

AMP, TENNET = "DE-AMP", "DE-TTG"


def set_phase(rig, phase, market_area="NL", contract=None, **more):
    with rig.journal.turn() as turn:
        switch(turn, contract or rig.hour, market_area, phase, **more)


def allow_balancing(rig, user=C):
    set_product(rig, allows_balance=True)
    rig.change(kinds.USERS, user, balancing=True)


def balance(restriction="IOC"):
    return {"type": "BALANCE", "restriction": restriction}


def ids(rig, area="NL", contract=None):
    return [[order for order, _, _ in side] for side in rig.book(area, contract)]
