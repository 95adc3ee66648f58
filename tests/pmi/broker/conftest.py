from contextlib import ExitStack

import pytest

from tests.pmi.broker.support import Bot, state_of
from tests.support.live import eventually


@pytest.fixture
def connect(live_amqp, rabbit, rig):
    """Connect a user to the real broker, by default with its API token, once the server is the active one."""
    eventually(lambda: state_of(rig.exchange.broker) == "active")
    with ExitStack() as stack:
        yield lambda user, secret=None: stack.enter_context(Bot(rabbit, rig, user, secret or rig.logins[user]["token"]))
