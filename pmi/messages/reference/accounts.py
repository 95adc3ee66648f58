"""M7's accounts are our balancing groups."""

from collections.abc import Iterable

from msgspec import field

from journal.memory import References
from markets.listing import Listing
from markets.m7_names import Names
from members.directory import Caller, Directory
from members.refusals import UNKNOWN_GROUP
from members.roles import Right
from pmi.groups import sees_account
from pmi.messages.logins.users import NO_MEMBER
from pmi.requests import Reading
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element, text_element

STATES = {"active": "ACTI", "suspended": "SUSP", "deleted": "DELE"}
"""These are M7's states of accounts, members and areas."""
_NAME_CHARACTERS = 64


class AcctInfoReq(Asked, frozen=True, kw_only=True):
    acct_id: list[Name] = field(default_factory=list)


def answer(reading: Reading, asked: AcctInfoReq) -> Element:
    caller, references = reading.caller, reading.references
    # A bot asks for the default account that its login names, which is a placeholder if the user has none.
    named = [code for code in asked.acct_id if code != NO_MEMBER or caller.default_group]
    for account in named:
        require_account(reading, account)
    codes = set(named) or [code for code in references[Directory].member_of_group if sees(references, caller, code)]
    return report("AcctInfoRprt", references, codes, to=caller)


def sees(references: References, caller: Caller, account: str) -> bool:
    return caller.may(Right.READ_ORDERS) and sees_account(references[Directory], caller, account)


def require_account(reading: Reading, account: str) -> None:
    """Another member's account is refused like one that does not exist."""
    if not sees(reading.references, reading.caller, account):
        raise UNKNOWN_GROUP(field="acctId", group=account)


def report(root: str, references: References, accounts: Iterable[str], *, to: Caller | None = None) -> Element:
    """Report accounts. Their products and areas are narrowed to those of `to`, as a bot trades what they list."""
    return element(root, element("AcctList", *(_account(references, code, to) for code in sorted(accounts))))


def member_report(references: References, member: str) -> Element:
    names = references[Names]
    about = names.about_members[member]
    return element(
        "MbrChangeRprt",
        mbrId=names.members.m7[member],
        name=about.name,
        state=STATES[about.state],
        revisionNo=references.version,
    )


def _account(references: References, code: str, to: Caller | None) -> Element:
    listing, names, user = references[Listing], references[Names], to.code if to and to.member else ""
    about = names.about_accounts[code]
    areas = (area.code for area in listing.areas.values() if code in area.groups)
    products = (product.name for product in listing.offered if code in product.groups)
    cleared = listing.accounts_of(code) if to else []  # An AcctChangeRprt has no place for these.
    return element(
        "Acct",
        *(text_element("dlvryAreaId", names.areas.m7[each]) for each in areas if listing.allows_area(user, each)),
        *(text_element("prodName", names.products.m7[each]) for each in products if listing.allows_product(user, each)),
        *(text_element("assignedAcctIds", each) for each in (names.clients_of_account.get(code, ()) if to else ())),
        *(text_element("clgAcctId", names.account_ids[each.code]) for each in cleared),
        acctId=code,
        name=about.name[:_NAME_CHARACTERS],
        mbrId=names.members.m7[about.parent],
        state=STATES[about.state],
        preArrangedAvlbl=code in references[Directory].member_of_group
        and code not in references[Directory].groups_without_otc,
        revisionNo=references.version,
    )
