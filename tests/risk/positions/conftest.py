from tests.auctions.conftest import desk
from tests.auctions.results.conftest import at_once

__all__ = ["at_once", "desk"]
