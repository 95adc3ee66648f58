from datetime import timedelta

from base.wire import encode
from tests.support.rig import START
from throttling.gate.gate import Message

STRICT = {"window": 10, "bucket": 1, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1}
ONE = STRICT | {"l1": 1, "l2": 1}


class Basket(Message):
    """A message of several OMTs that does nothing."""

    def __init__(self, caller, omts):
        self.member, self.user, self.omts, self.refusal = caller.member, caller.code, omts, None

    def run(self, turn):
        return None

    def finish(self, outcome):
        self.refusal = outcome


def send_basket(rig, user, omts):
    basket = Basket(rig.caller(user), omts)
    rig.exchange.gate.admit(basket)
    rig.exchange.sequencer.drain()
    return basket


def at(rig, seconds):
    rig.move_to(START + timedelta(seconds=seconds))


def broadcasts(rig):
    return [data for _, data in rig.events(type="throttling", audience="member:TM001")]


def by_hand(rig, user):
    return rig.exchange.gateway.call(rig.caller(user), "enter", encode(rig.order()), by_hand=True).status


def configure(rig, **settings):
    rig.operate("PATCH", "throttling/settings/", settings)


def choose(rig, user, **actions):
    assert rig.request(user, "PUT", "throttling/actions/", actions).status == 200
