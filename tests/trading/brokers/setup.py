"""A broker that serves one of member TM001's two groups, and member TM003's only one."""

from reference.kinds import GROUPS, MEMBERS
from tests.support.rig import HOUR

FIRM, DESK, BROKER, FELLOW = "BRK", "BRK-BG", "BROKER1", "BROKER2"
SERVED, OTHER_SERVED = "TM001-BG", "TM003-BG"
HIDDEN, INSIDER = "HIDDEN-BG", "INSIDER"
"""No broker serves this group of TM001, and this user trades only there."""


def open_broker(rig, firm=FIRM, users=(BROKER, FELLOW)):
    trades = {"products": [HOUR], "areas": ["NL"]}
    rig.create(MEMBERS, code=firm, name=firm, type="broker")
    rig.create(GROUPS, code=f"{firm}-BG", name="Desk", member=firm, clients=[SERVED, OTHER_SERVED], **trades)
    for user in users:
        rig.add_user(user, "broker", firm)
    if firm == FIRM:
        rig.create(GROUPS, code=HIDDEN, name="Hidden", member="TM001", **trades)
        rig.add_user(INSIDER, "trader", "TM001", [HIDDEN])
    return rig


def end_assignment(rig):
    rig.change(GROUPS, DESK, clients=[OTHER_SERVED])
