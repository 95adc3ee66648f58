"""This source compares the reference data with what it last saw, and broadcasts the records that differ."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from journal.memory import References
from journal.turn import Entry
from markets.listing import Listing
from markets.m7_names import Names
from members.directory import Directory
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.reference import accounts, areas, products
from pmi.wire.writing import Element
from risk.policy import RiskPolicy

ACCOUNTS_PER_MESSAGE = 100

_Change: TypeAlias = tuple[Group, Callable[[], Element]]
"""A message is built only if somebody is in its group."""


class RecordChanges:
    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self._known = broadcaster, broadcaster.references

    async def take(self, entries: list[Entry]) -> None:
        broadcaster = self._broadcaster
        old, new, users = self._known, broadcaster.references, broadcaster.sessions.of_user
        self._known = new
        if not users or all(old.parts[kind] is new.parts[kind] for kind in (Listing, Names, RiskPolicy)):
            return
        for group, build in await broadcaster.read(partial(_changes, old, new, list(users))):
            if broadcaster.is_heard(group):
                broadcaster.send(group, build())
            await asyncio.sleep(0)  # A file can change thousands of records.


def _changes(old: References, new: References, users: list[str]) -> list[_Change]:
    old = replace(old, version=new.version)  # Reports then differ only where their records do.
    found = [*_market(old, new)]
    if old[Names] is not new[Names]:  # Every change of a member, an account or a user reloads the names.
        found += [*_members(old, new), *_accounts(old, new, users)]
    return found


def _market(old: References, new: References) -> Iterator[_Change]:
    def compared(group: Group, build: Callable[[References], Element], *, is_new: bool = False) -> Iterator[_Change]:
        if is_new or build(old) != build(new):
            yield group, partial(build, new)

    before, names, listing = old[Names], new[Names], new[Listing]
    yield from compared(groups.PUBLIC, areas.market_state)
    for code in names.about_market_areas:
        build = partial(areas.market_areas, codes=[code])
        yield from compared(groups.PUBLIC, build, is_new=code not in before.about_market_areas)
    for code, m7_code in names.areas.m7.items():
        group = Group(f"public.dlvr.{m7_code}", area=code) if code in listing.areas else groups.PUBLIC
        yield from compared(group, partial(_area, code), is_new=code not in before.about_areas)
    for id_, product in listing.products.items():
        is_new = id_ not in old[Listing].products
        yield from compared(groups.of_product(names, product), partial(_product, id_), is_new=is_new)


def _area(code: str, references: References) -> Element:
    return areas.delivery_areas(references, [code], references[Listing].offered)


def _product(id_: int, references: References) -> Element:
    return products.report(references, [references[Listing].products[id_]])


def _members(old: References, new: References) -> Iterator[_Change]:
    before, names = old[Names], new[Names]
    for code, about in names.about_members.items():
        if (before.about_members.get(code), before.members.m7.get(code)) != (about, names.members.m7[code]):
            yield groups.of_member(names, code), partial(accounts.member_report, new, code)


def _accounts(old: References, new: References, users: list[str]) -> Iterator[_Change]:
    """An account's group hears of its change. Each user also gets the account as its own rights narrow it."""
    before, now = _terms(old), _terms(new)
    changed = {code for code, terms in now.items() if before.get(code) != terms}
    for code in sorted(changed):
        yield groups.of_account(code), partial(accounts.report, "AcctChangeRprt", new, [code])
    for caller in filter(None, map(new[Directory].users.get, users)):
        due = changed | caller.groups if _reach(old, caller.code) != _reach(new, caller.code) else changed
        own = sorted(code for code in due if accounts.sees(new, caller, code))
        for at in range(0, len(own), ACCOUNTS_PER_MESSAGE):
            build = partial(accounts.report, "AcctInfoRprt", new, own[at : at + ACCOUNTS_PER_MESSAGE], to=caller)
            yield groups.of_user(caller.code), build


def _terms(references: References) -> dict[str, list[object]]:
    """Give all that the report of each account depends on. Building thousands of reports would take longer."""
    listing, names, without_otc = references[Listing], references[Names], references[Directory].groups_without_otc
    terms: dict[str, list[object]] = {
        code: [about, names.members.m7[about.parent], code in without_otc, names.clients_of_account.get(code)]
        for code, about in names.about_accounts.items()
    }
    assigned = [(names.areas.m7[area.code], area.groups) for area in listing.areas.values()]
    assigned += [(names.products.m7[product.name], product.groups) for product in listing.offered]
    assigned += [(str(names.account_ids[each.code]), each.groups) for each in listing.clearing_accounts.values()]
    for m7_code, codes in assigned:
        for code in codes:
            terms[code].append(m7_code)
    return terms


def _reach(references: References, user: str) -> object:
    listing, caller = references[Listing], references[Directory].users.get(user)
    return caller and caller.groups, listing.products_of_user.get(user), listing.areas_of_user.get(user)
