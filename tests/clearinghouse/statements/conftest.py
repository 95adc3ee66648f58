from datetime import UTC, datetime

import pytest

from tests.auctions.conftest import desk  # noqa: F401
from tests.auctions.results.conftest import at_once  # noqa: F401


@pytest.fixture
def start():
    """The demo's published sessions then fall into January, and leave February to the test."""
    return datetime(2027, 2, 1, 9, tzinfo=UTC)
