from members.models import User
from members.roles import Role
from tests.members.logins.support import audited, browser, errors, set_policy
from tests.support.rig import OPERATOR, A

FORM = {"second_factor": "nobody", "idle_minutes": 60, "notice": "", "revision": 1}


def test_the_notice_is_public_plain_text_and_its_change_is_audited(rig, client):
    assert "not published one" in client.get("/data-protection/").text

    browser(rig, OPERATOR).post("/login-settings/", FORM | {"notice": "<script>\r\n=1+1", "idle_minutes": 5})

    assert 'href="/data-protection/"' in client.get("/login/").text
    assert "&lt;script&gt;<br>=1+1" in client.get("/data-protection/").text
    assert audited("login_settings.changed") == [
        (OPERATOR, "login", {"idle_minutes": 60, "notice": ""}, {"idle_minutes": 5, "notice": "<script>\n=1+1"})
    ]


def test_the_second_of_two_operators_is_told_and_overwrites_nothing(rig):
    set_policy(rig, notice="First", revision=1)

    answer = browser(rig, OPERATOR).post("/login-settings/", FORM | {"notice": "Second"})

    assert [text in answer.text for text in ("Someone else", "Second</textarea>", "Load the current")] == [True] * 3
    assert rig.request(OPERATOR, "PATCH", "login-settings/", {"notice": "Third", "revision": 1}).refusal == (409, 12580)
    assert rig.get(OPERATOR, "login-settings/") == FORM | {"notice": "First", "revision": 2}


def test_a_wrong_value_names_its_field(rig):
    client = browser(rig, OPERATOR)

    for field, value in [
        ("second_factor", "some"),
        ("idle_minutes", 0),
        ("idle_minutes", 1_441),
        ("notice", "\0"),
        ("notice", "x" * 20_001),
    ]:
        assert list(errors(client.post("/login-settings/", FORM | {field: value}))) == [field]
        assert rig.request(OPERATOR, "PATCH", "login-settings/", {field: value}).error["field"] == field


def test_a_read_only_operator_gets_no_buttons_and_changes_nothing(rig, client):
    client.force_login(User.objects.get(code=rig.add_user("VIEWER", Role.OPERATOR_READ_ONLY)))

    assert "hx-post" not in client.get(f"/users/{A}/login/").text
    assert ">Save<" not in client.get("/login-settings/").text
    assert client.post("/login-settings/", FORM).status_code == 403
    assert client.post(f"/users/{A}/login/", {"action": "invite"}).status_code == 403


def test_the_panel_shows_a_refusal_in_place(rig):
    client = browser(rig, OPERATOR)

    for fields, cause in [({"action": "revoke", "token": "999"}, "no such token"), ({"token": "x"}, "no action")]:
        assert cause in client.post(f"/users/{A}/login/", fields).text
    assert client.get("/users/NOBODY/login/").status_code == 404
