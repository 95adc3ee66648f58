from django.test import Client

from tests.support.rig import Answer

CLEARING = "CLEARING"
ROUTE = "files/external-limits/"


def limit(limit_id, amount=100, member="TM001", currency="EUR", first="2027-01-01", last=None):
    dates = f'validFrom="{first}"' + (f' validTo="{last}"' if last else "")
    return f'<Limit id="{limit_id}" member="{member}" currency="{currency}" amount="{amount}" {dates}/>'


def delete(limit_id):
    return f'<Delete id="{limit_id}"/>'


def xml(file_id, *records):
    """The first record is on line 2."""
    return "\n".join([f'<LimitFile xmlns="urn:m7site:external-limits:1" id="{file_id}">', *records, "</LimitFile>"])


def post(rig, content, query="", **headers):
    content = content.encode() if isinstance(content, str) else content
    url = f"/api/v1/{ROUTE}{query}"
    return Client().generic("POST", url, content, "application/xml", headers=rig.headers(CLEARING) | headers)


def send(rig, content):
    response = post(rig, content, Accept="application/json")
    return Answer(response.status_code, response.json())


def fetch(rig, path):
    return Client().get(f"/api/v1/{ROUTE}{path}", headers=rig.headers(CLEARING))


def external(rig):
    return {row["external_id"]: row["amount"] for row in rig.results(CLEARING, "cash-limits/?kind=external")}
