from reports.tasks import make_reports
from tests.support.rig import OPERATOR, A
from tests.webgui.support import rows_of

CLEARING, LIMITS, NET = "CLEARING", "cash-limits", "net-amounts"


def listed(rig, kind):
    """After the task has run: each report's day and version, newest first."""
    make_reports()
    return [(row["day"], row["version"]) for row in rig.results(OPERATOR, f"reports/?kind={kind}")]


def newest(rig, kind, day=""):
    make_reports()
    return rig.results(OPERATOR, f"reports/?kind={kind}&from_day={day}&to_day={day}")[0]["id"]


def fetch(rig, user, path):
    return rig.browser(None).get(f"/api/v1/reports/{path}", headers=rig.headers(user))


def table(rig, kind, columns, *, day="", member="TM001", currency="EUR"):
    rows = rows_of(fetch(rig, CLEARING, f"{newest(rig, kind, day)}/file/?member={member}"))
    return [tuple(row[name] for name in columns.split()) for row in rows if row["currency"] == currency]


def report(rig, kind, day, columns, user=A):
    rows = rows_of(fetch(rig, user, f"{newest(rig, kind, day)}/file/"))
    return [" ".join(row[name] or "-" for name in columns.split()) for row in rows]


def add(rig, amount, **more):
    return rig.operate("POST", "cash-limits/", {"member": "TM001", "currency": "EUR", "amount": amount} | more)["id"]
