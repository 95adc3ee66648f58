"""What a user does in a browser."""

import hmac
import re
from base64 import b32decode

from django.test import Client
from django.utils import timezone

from journal.models import AuditEntry
from reference import kinds
from tests.support.rig import OPERATOR

NEW = "Fresh horse 42"
POLL = {"HX-Request": "true"}


def log_in(rig, client, user, **instead):
    login = rig.logins[user]
    return client.post("/login/", {"username": login["email"], "password": login["password"]} | instead, follow=True)


def browser(rig, user, **instead):
    client = Client()
    log_in(rig, client, user, **instead)
    return client


def is_in(client):
    """Asks as a live panel does, which is no activity."""
    return client.get("/account/", headers=POLL).status_code == 200


def step(client, **fields):
    return client.post("/login/next/", fields, follow=True)


def twice(password):
    return {"new_password": password, "again": password}


def change_password(rig, client, user, password):
    answer = client.post("/account/", {"password": rig.logins[user]["password"]} | twice(password))
    if answer.status_code == 302:
        rig.logins[user]["password"] = password
    return answer


def errors(answer):
    return {field: " ".join(texts) for field, texts in answer.context["form"].errors.items()}


def offered_key(html):
    return re.search(r'id="factor-key"[^>]*>([^<]+)', html)[1].replace(" ", "")


def code_of(key, steps=0):
    """RFC 6238, apart from the library that checks it."""
    digest = hmac.digest(b32decode(key), (int(timezone.now().timestamp()) // 30 + steps).to_bytes(8), "sha1")
    start = digest[-1] % 16
    return f"{int.from_bytes(digest[start : start + 4]) % 2**31 % 10**6:06}"


def enrol(rig, client, user):
    key = offered_key(client.get("/account/second-factor/").text)
    answer = client.post("/account/second-factor/", {"password": rig.logins[user]["password"], "code": code_of(key)})
    assert answer.status_code == 302
    return key


def link_in(text):
    return re.search(r"https?://[^\s<]+/password/set/[^\s<]+/", text)[0]


def path_in(text):
    return "/" + link_in(text).split("/", 3)[3]


def set_policy(rig, **fields):
    answer = rig.request(OPERATOR, "PATCH", "login-settings/", fields)
    assert answer.status == 200, answer


def suspend(rig, user):
    rig.switch(kinds.USERS, user, "suspend")


def audited(action):
    return list(AuditEntry.objects.filter(action=action).order_by("id").values_list("actor", "subject", "old", "new"))


def status_with(rig, token):
    rig.logins["bearer"] = {"token": token}
    return rig.request("bearer", "GET", "cash/").status


def stream_token(rig, user):
    login = {"username": user, "password": rig.logins[user]["password"]}
    return Client().post("/login", login, "application/json").json()["AccessToken"]
