"""Each broadcast belongs to a group, which says who gets it, and in which the broadcasts are numbered."""

from typing import NamedTuple

from journal.memory import References
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from members.directory import Caller, Directory
from members.roles import Right


class Group(NamedTuple):
    """A user gets all of a group's broadcasts or none. Each field that is set narrows who does, by our own codes."""

    key: str
    right: Right = Right.READ_MARKET
    product: int | None = None
    area: str | None = None
    member: str | None = None
    account: str | None = None
    user: str | None = None
    is_for_traders: bool = False
    """Users who see every member get its orders and trades, but not its notices."""

    def has(self, caller: Caller, references: References) -> bool:
        listing = references[Listing]
        if not caller.may(self.right) or self.user not in (None, caller.code):
            return False
        if self.member is not None and not caller.sees(self.member):
            return False
        if self.is_for_traders and not caller.member:
            return False
        if self.account is not None and not sees_account(references[Directory], caller, self.account):
            return False
        if self.product is not None and not sees_product(listing, caller, listing.products[self.product]):
            return False
        return self.area is None or sees_area(listing, caller, self.area)


def sees_account(directory: Directory, caller: Caller, account: str) -> bool:
    """As in M7, a member's user sees only the balancing groups that are assigned to it."""
    if caller.member:
        return account in caller.groups
    return account in directory.member_of_group and caller.sees(directory.member_of_group[account])


def sees_product(listing: Listing, caller: Caller, product: ListedProduct) -> bool:
    is_assigned = not product.groups.isdisjoint(caller.groups) and listing.allows_product(caller.code, product.name)
    return is_assigned or not caller.member


def sees_area(listing: Listing, caller: Caller, area: str) -> bool:
    if not (listed := listing.areas.get(area)):
        return False
    return not caller.member or (not listed.groups.isdisjoint(caller.groups) and listing.allows_area(caller.code, area))


# No public source shows M7's keys. These are as we recall them.
# The code of an account or a user may have dots, so it comes last, or two groups could share a key and its numbers.
PUBLIC = Group("public")


def of_product(names: Names, product: ListedProduct) -> Group:
    return Group(names.products.m7[product.name], product=product.id)


def of_books(names: Names, product: ListedProduct, area: str) -> Group:
    return Group(f"prddlvr.{names.products.m7[product.name]}.{names.areas.m7[area]}", product=product.id, area=area)


def of_public_trades(names: Names, product: ListedProduct) -> Group:
    return Group(f"public.trade.{names.products.m7[product.name]}", product=product.id)


def of_orders(names: Names, product: ListedProduct, account: str) -> Group:
    return Group(f"{names.products.m7[product.name]}.bg.{account}", Right.READ_ORDERS, account=account)


def of_trades(names: Names, product: ListedProduct, account: str) -> Group:
    return Group(f"hlftrd.{names.products.m7[product.name]}.{account}", Right.READ_TRADES, account=account)


def of_notices(names: Names, product: ListedProduct, account: str) -> Group:
    key = f"msg.{names.products.m7[product.name]}.{account}"
    return Group(key, product=product.id, account=account, is_for_traders=True)


def of_account(account: str) -> Group:
    return Group(f"bg.{account}", Right.READ_ORDERS, account=account)


def of_member(names: Names, member: str) -> Group:
    return Group(f"mbr.{names.members.m7[member]}", Right.READ_CASH, member=member)


def of_user(user: str) -> Group:
    return Group(f"trdr.{user}", user=user)
