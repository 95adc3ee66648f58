"""The password rules (CTS++ guide 1.1.1) and hashing. Hashing is slow, so none of it may run in a turn."""

import string
from copy import copy
from dataclasses import dataclass
from typing import Any

from django.contrib.auth import hashers
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.utils.text import get_text_list

from journal.journal import PATIENCE_SECONDS
from journal.mutex import FairMutex
from members.logins import refusals
from members.logins.models import Credentials
from members.models import User

MIN_LENGTH, MAX_LENGTH = 8, 128
HISTORY = 5
"""So many passwords cannot be chosen again, the current one among them."""
RULES = (
    f"{MIN_LENGTH} to {MAX_LENGTH} characters, with a capital letter, a small letter, a digit and a sign "
    "such as ! or a space. No space at either end."
)

_hashing = FairMutex()
"""A hash takes 100 MB, so they go one at a time."""


@dataclass(frozen=True)
class NewPassword:
    hash: str
    replaces: str
    """The hash that was current when the new password was checked against the history."""


class Rules:
    """A validator for AUTH_PASSWORD_VALIDATORS."""

    def validate(self, password: str, user: User | None = None) -> None:
        kinds = {
            "a capital letter": any(map(str.isupper, password)),
            "a small letter": any(map(str.islower, password)),
            "a digit": any(map(str.isdecimal, password)),
            "a sign such as ! or a space": any(sign in password for sign in string.punctuation + " "),
        }
        lacking = [kind for kind, is_there in kinds.items() if not is_there]
        faults = {
            f"is too short: the least is {MIN_LENGTH} characters": len(password) < MIN_LENGTH,
            f"is too long: the most is {MAX_LENGTH} characters": len(password) > MAX_LENGTH,
            f"needs {get_text_list([*lacking], 'and')}": bool(lacking),
            "must not start or end with a space": password != password.strip(" "),
        }
        if found := [f"The password {fault}." for fault, applies in faults.items() if applies]:
            raise ValidationError(found)

    def get_help_text(self) -> str:
        return RULES


def matches(password: str, password_hash: str) -> bool:
    """Takes as long where there is no usable hash."""
    with _hashing.held(timeout=PATIENCE_SECONDS):
        return hashers.check_password(password, password_hash)


def first_hash(password: str) -> str:
    """Hash the password of a user that does not exist yet, or refuse it."""
    _check_rules(password)
    return _hash(password)


def quick_hash(password: str) -> str:
    """Hash a password that was drawn at random. Nobody can guess that, so a slow hash would add nothing."""
    hasher: Any = copy(hashers.get_hasher())
    hasher.time_cost, hasher.memory_cost, hasher.parallelism = 1, 8, 1
    return hashers.make_password(password, hasher=hasher)


def prepare(user: User, password: str) -> NewPassword:
    """Hash a user's next password, or refuse it."""
    _check_rules(password)
    if matches(password, user.password):
        raise refusals.SAME_PASSWORD(field="new_password")
    if any(matches(password, earlier) for earlier in Credentials.of(user).earlier_hashes):
        cause = f"This is one of your last {HISTORY} passwords. Choose another."
        raise refusals.PASSWORD_AGAINST_RULES(field="new_password", cause=cause)
    return NewPassword(_hash(password), replaces=user.password)


def _check_rules(password: str) -> None:
    try:
        validate_password(password)
    except ValidationError as error:
        raise refusals.PASSWORD_AGAINST_RULES(field="new_password", cause=" ".join(error.messages)) from None


def _hash(password: str) -> str:
    with _hashing.held(timeout=PATIENCE_SECONDS):
        return hashers.make_password(password)
