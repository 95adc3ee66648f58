import pytest

from tests.auctions.support import Desk


@pytest.fixture
def desk(rig):
    return Desk(rig)
