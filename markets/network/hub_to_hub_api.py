"""This route gives the hub-to-hub figures of a contract."""

from typing import Annotated

import msgspec

from base.rest import Page
from base.units import quantity_text
from base.wire import Id
from markets.listing import Listing
from markets.network.borders import Network
from markets.network.hub_to_hub_queries import between_hubs, find_delivery
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Network")


class HubToHubQuery(msgspec.Struct):
    contract: Id


class HubToHubCapacity(msgspec.Struct, rename={"source": "from", "target": "to"}):
    source: str
    target: str
    available: Annotated[str, msgspec.Meta(description="In MW and whole lots, if no other pair trades.")]


class HubToHub(Endpoint):
    @describe(
        "list_hub_to_hub",
        "The most that a contract can trade from each market area to each other, over all paths, on one page",
        Right.READ_NETWORK,
    )
    def get(self, query: HubToHubQuery) -> Page[HubToHubCapacity]:
        listing, now = self.references[Listing], self.journal.clock.now()
        figures = between_hubs(listing, self.references[Network], find_delivery(listing, query.contract, now), now)
        return Page([HubToHubCapacity(*pair, quantity_text(most)) for pair, most in figures.items()])
