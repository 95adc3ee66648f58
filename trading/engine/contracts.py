"""This module finds a contract that is open for trading."""

from datetime import datetime

from base.clock import instant_text
from markets import refusals
from markets.listing import ListedContract, Listing
from markets.models import Contract


def open_contract(listing: Listing, contract_id: int, *, now: datetime, field: str = "contract") -> ListedContract:
    """Give the contract or refuse. The clock decides, so nothing trades from the close on, even if its state lags."""
    listed = listing.contracts.get(contract_id)
    if listed and listed.opens_at <= now < listed.closes_at:
        return listed
    contract = listed or Contract.objects.filter(id=contract_id).first()
    if contract is None:
        raise refusals.UNKNOWN_CONTRACT(field=field, contract=contract_id)
    if now < min(contract.opens_at, contract.closes_at):
        cause = f"it opens at {instant_text(contract.opens_at)}"
    else:
        cause = f"it closed at {instant_text(contract.closes_at)}"
    raise refusals.CONTRACT_NOT_OPEN(field=field, contract=contract.name, cause=cause)
