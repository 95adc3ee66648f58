"""This module tells the trading screen which clearing accounts its ticket can offer."""

from markets.listing import Listing
from trading.book.order import ACCOUNT_TYPES


def describe(listing: Listing, groups: list[str]) -> dict[str, object]:
    return {
        "products": [product.name for product in listing.offered if product.needs_clearing_account],
        "types": list(ACCOUNT_TYPES.items()),
        "accounts": [
            {"code": account.code, "group": group, "areas": sorted(account.areas), "is_default": account.is_default}
            for group in groups
            for account in listing.accounts_of(group)
            if account.is_usable
        ],
    }
