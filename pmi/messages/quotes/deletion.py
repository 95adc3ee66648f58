"""This module serves `DeleteQuotesReq`."""

from typing import Annotated

from msgspec import Meta, field

from base.errors import INVALID_FIELD, Refusal
from pmi.messages.orders.mass_changes import products_named
from pmi.messages.orders.submission import OrderCommand
from pmi.messages.orders.terms import AccountId, ClientId, one_of
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Long, Name, Shape
from pmi.wire.writing import Element, element
from trading.book.order import BUY, SELL
from trading.quotes.commands import ListedWithdrawal

_SIDES = {BUY: (BUY,), SELL: (SELL,), "BOTH": (BUY, SELL)}


class Contract(Shape, frozen=True, kw_only=True):
    action: Name
    contract_id: Long


class ContractList(Shape, frozen=True, kw_only=True):
    contracts: Annotated[list[Contract], Meta(min_length=1)] = field(name="Contract")


class Prod(Shape, frozen=True, kw_only=True):
    prod_name: Name
    action: list[Name] = []
    contract_list: ContractList | None = field(name="ContractList", default=None)


class ProdList(Shape, frozen=True, kw_only=True):
    products: Annotated[list[Prod], Meta(min_length=1)] = field(name="Prod")


class DeleteQuotesReq(Asked, frozen=True, kw_only=True):
    prod_list: ProdList = field(name="ProdList")
    cl_ordr_id: list[ClientId] = []
    acct_id: AccountId | None = None


async def delete(request: Request, asked: DeleteQuotesReq) -> Answer:
    pending = _Deletion(request, asked.header)
    try:
        command = _translate(pending, asked)
    except Refusal as fault:
        return pending.submit("withdraw_quotes", fault)
    return pending.submit("withdraw_quotes", command)


class _Deletion(OrderCommand):
    def responses(self) -> list[Element]:
        """A deletion is carried out whole or not at all. The throttler's refusal is an `ErrResp`, as for any order."""
        if self.refusal and self.refusal.status == 429:
            return super().responses()
        errors = [
            element("Error", self.error(refusal), contractId=_contract_of(refusal)) for refusal in self.refusals()
        ]
        return [element("DeleteQuotesResp", element("ErrorList", *errors), state="REJ" if errors else "SUC")]


def _contract_of(refusal: Refusal) -> int | None:
    return contract if isinstance(contract := refusal.slots.get("contract"), int) else None


def _translate(pending: OrderCommand, asked: DeleteQuotesReq) -> ListedWithdrawal:
    whole, sides = set[str](), set[tuple[str, int, str]]()
    for sent in asked.prod_list.products:
        (product,) = products_named(pending.names, [sent.prod_name])
        if sent.contract_list and not sent.action:
            for each in sent.contract_list.contracts:
                sides |= {(product, each.contract_id, side) for side in _SIDES[one_of(each.action, _SIDES, "action")]}
        elif not sent.contract_list and sent.action in (["ALL"], [""]):  # An empty element has its fixed value.
            whole.add(product)
        else:
            raise INVALID_FIELD(field="Prod", cause="must have either the action ALL or a ContractList")
    return ListedWithdrawal(
        products=frozenset(whole),
        sides=frozenset(sides),
        labels=frozenset(asked.cl_ordr_id),
        balancing_group=asked.acct_id or None,
        on_behalf_of=pending.on_behalf_of,
    )
