from collections import Counter

import pytest

from tests.pmi.support import MemoryBroker, checked_xml


@pytest.fixture
def m7(live, rig):
    """M7's API with a broker in memory. All that it sends must be valid, and each group's numbers have no gap."""
    broker = MemoryBroker(rig)
    yield broker
    broker.stop()
    numbers = Counter()
    for message in broker.sent:
        if message.type:
            checked_xml(message.body, message.content_encoding)
        if message.sequence:
            assert message.sequence in (1, numbers[message.key] + 1)
            numbers[message.key] = message.sequence
