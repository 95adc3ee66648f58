import pytest

from tests.trading.brokers.setup import open_broker


@pytest.fixture
def rig(rig):
    return open_broker(rig)
