"""Every new exchange starts with these records, whether `setup` or `demo` makes it."""

from journal.turn import Turn
from members.directory import SYSTEM
from members.logins.actions import give_password
from members.roles import Role
from reference import records
from reference.change_set import editing
from reference.kinds import USERS
from risk.actions.risk_sets import create_predefined_set

FIRST_OPERATOR = "OPERATOR"


def found(turn: Turn, *, email: str, name: str, password_hash: str) -> None:
    """Create the first operator and the pre-defined risk set."""
    with editing(turn, actor=SYSTEM) as changes:
        changes.create(USERS, records.User(FIRST_OPERATOR, name, email, Role.OPERATOR))
    give_password(turn, user=FIRST_OPERATOR, password_hash=password_hash)
    create_predefined_set(turn, actor=SYSTEM)
