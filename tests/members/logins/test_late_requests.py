"""Requests that come by the wrong method, or after their login has ended."""

import pytest
from django.test import Client

from members.logins.models import Session
from members.models import User
from tests.members.logins.support import POLL, browser
from tests.support.rig import OPERATOR, A


@pytest.mark.parametrize(
    ("method", "address", "allowed"),
    [
        ("GET", "/logout/", "POST"),
        ("GET", "/reports/kinds/cash-limits/subscription/", "POST"),
        ("POST", "/members/", "GET, HEAD"),
    ],
)
def test_a_wrong_method_gets_a_page_that_leads_back(rig, method, address, allowed):
    answer = rig.browser(OPERATOR).generic(method, address)

    assert (answer.status_code, answer["Allow"]) == (405, allowed)
    assert ("nothing was done" in answer.text, "Back to the exchange" in answer.text) == (True, True)


def test_a_refused_form_is_held_only_from_our_own_pages_and_without_a_password_or_a_fresh_token(rig):
    client = Client(enforce_csrf_checks=True)
    client.force_login(User.objects.get(code=A))
    fields = {"csrfmiddlewaretoken": "x" * 32, "name": '"><b>typed', "password": "hunter2"}

    own, foreign = (
        client.post("/account/tokens/", fields, headers={"Origin": origin})
        for origin in ("http://testserver", "http://other.example.org")
    )

    assert (own.status_code, foreign.status_code, "typed" in foreign.text) == (403, 403, False)
    assert own.context["fields"] == [("csrfmiddlewaretoken", "x" * 32), ("name", '"><b>typed')]
    assert "&quot;&gt;&lt;b&gt;typed" in own.text


def test_a_panels_answer_cannot_undo_a_login_in_another_tab(rig):
    client = browser(rig, OPERATOR)
    answers = [client.get("/members/", headers=POLL)]
    Session.objects.all().delete()
    answers.append(client.get("/members/", headers=POLL))

    assert [(each["X-Login"], list(each.cookies)) for each in answers] == [(f"{OPERATOR} operator", []), ("none", [])]
    assert "You were logged out" in client.get("/members/", follow=True).text
