"""These collect all that M7's API has broadcast so far, so that a test can also say what a user did not get."""

from reference.kinds import GROUPS, USERS
from tests.pmi.support import checked_xml
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import HOUR, QUARTER

DAY = {"startDate": "2027-01-12T00:00:00Z", "endDate": "2027-01-13T01:00:00Z"}
MARK = "That is all so far."


def heard(rig, *clients):
    """Give each client's broadcasts since the last call. A public notice marks their end, as notices go out last."""
    rig.operate("POST", "messages/", {"text": MARK})
    return [Heard(_until_mark(client)) for client in clients]


class Heard(list):
    def of(self, tag):
        return [node for root in self for node in root.iter(tag) if node.get("txt") != MARK]

    def values(self, tag, *names):
        return [values(node, *names) for node in self.of(tag)]


def values(node, *names):
    return tuple(map(node.get, names)) if len(names) > 1 else node.get(names[0])


def listed(root, tag, *names):
    assert root.tag != "ErrResp", root.find("Error").attrib
    return [values(node, *names) for node in root.iter(tag)]


def _until_mark(client):
    roots = []
    while not (roots and MARK in listed(roots[-1], "Msg", "txt")):
        if (message := client.broadcasts.get(timeout=PATIENCE_SECONDS)).type:
            roots.append(checked_xml(message.body, message.content_encoding))
    # The same batch's messages for other groups were sent before the event loop did anything else.
    client.broker.in_loop(client.broker.drain())
    while not client.broadcasts.empty():
        if (message := client.broadcasts.get()).type:
            roots.append(checked_xml(message.body, message.content_encoding))
    return roots


def add_colleagues(rig):
    """Add two users to TM001: one who lacks its usual account, and one who lacks the hourly product."""
    rig.create(GROUPS, code="OTHER-BG", name="Other", member="TM001", products=[HOUR], areas=["NL"])
    rig.add_user("OTHER", "trader", "TM001", ["OTHER-BG"])
    rig.add_user("NARROW", "trader_read_only", "TM001")
    rig.change(USERS, "NARROW", products=[QUARTER])
    return "OTHER", "NARROW"
