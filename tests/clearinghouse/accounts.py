"""These functions set up clearing houses and accounts on the demo."""

from reference.kinds import CLEARING_ACCOUNTS, CLEARING_HOUSES, PRODUCTS
from tests.support.rig import HOUR


def add_house(rig, code="CCP"):
    return rig.create(CLEARING_HOUSES, code=code, name=f"House {code}").code


def add_account(rig, code, *members, **fields):
    groups = [f"{member}-BG" for member in members]
    own = {"name": f"Account {code}", "clearing_house": "CCP", "balancing_groups": groups, "areas": ["NL"]}
    return rig.create(CLEARING_ACCOUNTS, code=code, **own | fields).code


def require_accounts(rig):
    """Make the hours need accounts. In NL, TM001 has the default A-OWN and A-CLIENT, and TM002 the default B-OWN."""
    add_house(rig)
    add_account(rig, "A-OWN", "TM001", is_default=True)
    add_account(rig, "A-CLIENT", "TM001")
    add_account(rig, "B-OWN", "TM002", is_default=True)
    rig.switch(PRODUCTS, HOUR, "deactivate")
    rig.change(PRODUCTS, HOUR, needs_clearing_account=True)
    rig.switch(PRODUCTS, HOUR, "activate")
