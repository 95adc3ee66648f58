"""This module finds the member whose limits are asked for, or whose limits an event is about."""

from journal import audiences
from journal.turn import Entry
from markets.m7_names import Names
from members.directory import Directory
from members.refusals import UNKNOWN_MEMBER
from pmi.requests import Reading
from risk.refusals import FOREIGN_CASH


def member_asked_for(reading: Reading, sent: str) -> str:
    """A trader gets one refusal for any member but its own, so that it cannot find out which ones exist."""
    caller, codes = reading.caller, reading.references[Names].members
    member = codes.ours.get(sent, "")
    if not caller.sees(member):
        raise FOREIGN_CASH(field="mbrId", own_member=codes.m7.get(caller.member), member=sent)
    if member not in reading.references[Directory].member_is_active:
        raise UNKNOWN_MEMBER(field="mbrId", member=sent)
    return member


def member_of(entry: Entry) -> str:
    return entry.audience.removeprefix(audiences.MEMBER_PREFIX)
