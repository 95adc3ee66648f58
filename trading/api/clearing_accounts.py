"""This REST route tells a member which clearing accounts its orders may name."""

from typing import Annotated, Any

import msgspec

from base.rest import Page, PageQuery, given
from base.wire import Label
from markets.listing import Listing
from markets.models import ClearingAccount
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Orders")


class AssignmentQuery(PageQuery, frozen=True):
    balancing_group: Label | None = None
    member: Annotated[Label | None, msgspec.Meta(description="For those who see every member's.")] = None


class ClearingAssignment(msgspec.Struct):
    """One clearing account of one balancing group. Its other groups are not named, as they may be another member's."""

    balancing_group: str
    clearing_account: str
    name: str
    clearing_house: str
    areas: list[str]
    is_default: bool
    is_active: Annotated[bool, msgspec.Meta(description="False if it or its clearing house is deactivated.")]


class Assignments(Endpoint):
    @describe("list_clearing_assignments", "The clearing accounts of your member's groups", Right.READ_ORDERS)
    def get(self, query: AssignmentQuery) -> Page[ClearingAssignment]:
        own = self.caller.with_clients.narrowed(query.member).with_groups("balancinggroup__member", "balancinggroup")
        rows = ClearingAccount.balancing_groups.through.objects.filter(own)
        rows = rows.filter(**given(balancinggroup=query.balancing_group))
        rows = rows.exclude(clearingaccount__state=ClearingAccount.State.DELETED)
        with self.journal.reading() as references:
            accounts = references[Listing].clearing_accounts

            def show(row: Any) -> ClearingAssignment:
                group, a = row.balancinggroup_id, accounts[row.clearingaccount_id]
                return ClearingAssignment(group, a.code, a.name, a.house, sorted(a.areas), a.is_default, a.is_usable)

            return self.paged(query, rows, by=["id"], show=show)
