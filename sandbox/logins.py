"""This module gives a sandbox's users the logins that `demo-logins.json` lists."""

import json
import secrets
from collections.abc import Mapping

import msgspec

from base.clock import real_now
from base.data_dir import write_private
from journal.table import Table
from members.directory import digest_of, new_token
from members.logins.models import Credentials
from members.logins.passwords import quick_hash
from members.models import ApiToken, User
from sandbox.demo.market import Login, logins_path

PASSWORDS = Table(User, ("code", "password"))


def listed() -> dict[str, Login]:
    """A file that is missing or spoilt lists nobody."""
    try:
        return msgspec.json.decode(logins_path().read_bytes(), type=dict[str, Login])
    except (FileNotFoundError, msgspec.DecodeError):
        return {}


def give(emails: Mapping[str, str]) -> None:
    """Give these users, who have no token and no credentials, their listed logins. One that is not listed is added.

    This writes the tables without a turn, so the caller must have every process read the directory anew.
    """
    known, now = listed(), real_now()
    logins = {code: known.get(code) or _new_login(email) for code, email in emails.items()}
    PASSWORDS.amend([(code, quick_hash(login["password"])) for code, login in logins.items()])
    Credentials.objects.bulk_create(Credentials(user_id=code, password_set_at=now) for code in logins)
    ApiToken.objects.bulk_create(
        ApiToken(user_id=code, name="demo", digest=digest_of(login["token"]), created_at=now)
        for code, login in logins.items()
    )
    if logins.keys() - known.keys():
        write_private(logins_path(), json.dumps(known | logins, indent=2) + "\n")


def _new_login(email: str) -> Login:
    return Login(email=email, password=f"Demo-{secrets.token_hex(16)}-7", token=new_token())
