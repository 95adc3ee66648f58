from django.test import Client

from tests.support.rig import HOUR, A, Answer

HEADER = "product,contract,area,side,quantity,price"
TEN, ELEVEN, NOON = (f"2027-01-13 {hour}:00-{hour + 1}:00" for hour in (10, 11, 12))


def file_of(*rows, more=""):
    """Each row goes on from `side`, and is for the hour from ten in NL unless it is a tuple with another place."""
    lines = [",".join(row) if isinstance(row, tuple) else f"{HOUR},{TEN},NL,{row}" for row in rows]
    return "\n".join([f"{HEADER},{more}" if more else HEADER, *lines]).encode()


def post(rig, content, query="", *, user=A, key=None):
    headers = rig.headers(user) | ({"Idempotency-Key": key} if key else {})
    return Client().post(f"/api/v1/order-files/?{query}", content, "text/csv", headers=headers)


def upload(rig, content, query="", **more):
    response = post(rig, content, query, **more)
    return Answer(response.status_code, response.json())


def preview(rig, content, execution="VALID", **more):
    return upload(rig, content, f"preview=true&execution={execution}", **more)


def fetch(rig, path, user=A):
    return Client().get(f"/api/v1/order-files/{path}", headers=rig.headers(user))


def outcomes(answer):
    assert "results" in answer.body, answer
    return [row["outcome"] for row in answer["results"]]


def faults(answer):
    """Of a refusal, or of the rows of a preview or a receipt."""
    errors = answer.body.get("errors") or [error for row in answer["results"] for error in row["errors"]]
    return [(error.get("line"), error.get("column"), error["code"]) for error in errors]


def load(rig, user=A):
    return rig.get(user, "throttling/")["long"]["load"]
