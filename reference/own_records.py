"""A caller who may not read a whole kind of record may still read those that describe itself."""

from collections.abc import Callable, Collection
from typing import Any

from django.db.models import Q

from members.directory import Caller, Directory
from members.roles import Right
from reference import kinds
from reference.kind import RecordKind

ME = "me"

OWN_KEYS: dict[RecordKind[Any], Callable[[Caller], Collection[str]]] = {
    kinds.MEMBERS: lambda caller: [caller.member] if caller.member else [],
    kinds.GROUPS: lambda caller: caller.groups,
    kinds.USERS: lambda caller: [caller.code],
}


def right_to_get(kind: RecordKind[Any]) -> Right:
    """Give the right that the route of one record needs. `readable_key` says which records the caller then gets."""
    return Right.USE_ACCOUNT if kind in OWN_KEYS else kind.read_right


def right_to_list(kind: RecordKind[Any]) -> Right:
    """Give the right that a kind's list needs. `listed_for` says which records the caller then gets."""
    return Right.READ_ORDERS if kind in (kinds.GROUPS, kinds.USERS) else kind.read_right


def listed_for(caller: Caller, kind: RecordKind[Any]) -> Q:
    return Q() if caller.may(kind.read_right) else Q(pk__in=sorted(OWN_KEYS[kind](caller)))


def readable_key(directory: Directory, caller: Caller, kind: RecordKind[Any], key: str | int) -> str | int:
    """Give the key of the record that is asked for, or refuse. The refusal does not tell whether the record exists.

    The user "me" is the caller, unless it may read all users and one of them has that code.
    """
    if kind is kinds.USERS and key == ME and not (caller.may(kind.read_right) and ME in directory.users):
        return caller.code
    if kind in OWN_KEYS and key not in OWN_KEYS[kind](caller):
        directory.require(caller, kind.read_right)
    return key
