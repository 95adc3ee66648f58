"""A contract's phases in REST."""

import msgspec
from django.urls import path

from base.wire import Id
from markets.listing import Listing
from markets.phases import actions, queries
from markets.queries import live_contract
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Phases")


class ContractPhases(msgspec.Struct):
    """This has one phase for each market area. A contract that has not opened shows the phases that it will open in."""

    contract: int
    phases: list[queries.Phase]


class OnePhase(Endpoint):
    @describe("get_phase", "A contract's phase in each market area", Right.READ_MARKET)
    def get(self, key: Id) -> ContractPhases:
        with self.journal.reading() as references:
            listing = references[Listing]
            contract = live_contract(listing, key)
            return ContractPhases(key, queries.everywhere(listing, contract, queries.books([key]).get(key, {})))

    @describe("switch_phase", "Put a contract into a phase now", Right.OPERATE, example={"phase": "AUCT"})
    def post(self, key: Id, body: actions.PhaseSwitch) -> ContractPhases:
        return ContractPhases(key, self.run(actions.switch, actor=self.caller, contract_id=key, asked=body))

    @describe(
        "move_phase_end",
        "Move the end of a contract's present phase",
        Right.OPERATE,
        example={"ends_at": "2027-01-12T15:20:00Z"},
    )
    def patch(self, key: Id, body: actions.PhaseEnd) -> ContractPhases:
        return ContractPhases(key, self.run(actions.move_end, actor=self.caller, contract_id=key, asked=body))


routes = [path("contracts/<int:key>/phase/", OnePhase.as_view())]
