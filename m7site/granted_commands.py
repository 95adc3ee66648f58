"""The commands that may be run from a command line. Whatever is not granted here is refused.

Many of Django's own write to the tables past the actions, with no turn, no check and no audit trail.
"""

from django.conf import settings
from django.core.management import get_commands

GRANTED = (
    "check",
    "findstatic",
    "makemigrations",
    "sendtestemail",
    "shell",
    "showmigrations",
    "spectacular",
    "sqlmigrate",
)
"""Beside our own commands. None of these writes to the database by itself."""
INSTEAD = {
    "changepassword": "`{program} recover` prints a link that sets a password",
    "createsuperuser": "`{program} setup` makes the first operator, who makes the others",
    "dumpdata": "use `{program} backup`",
    "flush": "to start again, use an empty database or a new M7_DATA_DIR",
    "loaddata": "use `{program} restore`, or import a file on its page",
    "runserver": "use `{program} serve` or `{program} demo`",
}


def granted() -> list[str]:
    return sorted(name for name, app in get_commands().items() if app == "m7site" or name in GRANTED)


def require_granted(name: str) -> None:
    """A name that is no command at all is left to Django, which suggests one."""
    if name in get_commands() and name not in granted():
        instead = INSTEAD.get(name, "`{program} help` lists the commands").format(program=settings.PROGRAM)
        raise SystemExit(f"{name} is refused, because it bypasses the exchange's checks and audit trail; {instead}.")
