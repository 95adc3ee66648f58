import pytest

from members.logins import factor
from members.logins.models import Credentials
from members.models import User
from pmi.messages.logins import lifecycle
from reference.kinds.users import USERS
from tests.members.logins.support import audited, code_of
from tests.pmi.support import refusal_of
from tests.support.live import PATIENCE_SECONDS, eventually
from tests.support.rig import OPERATOR, A, B

NEW_PASSWORD = "Quite an0ther one!"


def texts(node, tag):
    return [each.text for each in node.iter(tag)]


def test_a_login_reports_its_user_and_so_does_each_change_of_that_user(m7, rig):
    client, other, caller = m7.log_in(A), m7.log_in(B), rig.caller(A)
    user, stored = client.user_report[-1], User.objects.get(code=A)
    assert (texts(user, "AssgAcctId"), texts(user, "UsrRole")[0]) == (sorted(caller.groups), "TRADER")
    assert {name: user.get(name) for name in ("name", "mbrName", "defaultAcctId", "state", "connectionLossMsg")} == {
        "name": stored.name,
        "mbrName": stored.member.name,
        "defaultAcctId": caller.default_group,
        "state": "ACTI",
        "connectionLossMsg": None,
    }
    assert int(other.user_report[-1].get("sessionId")) > int(user.get("sessionId"))
    assert texts(m7.log_in(OPERATOR).user_report, "UsrRole") == ["OPERATOR"]

    rig.change(USERS, A, name="Ann <& Co>")
    changed = client.broadcast("UserRprt")[-1]
    assert (changed.get("name"), changed.get("sessionId")) == ("Ann <& Co>", user.get("sessionId"))
    assert int(changed.get("revisionNo")) == int(user.get("revisionNo")) + 1
    assert [each.queues for each in m7.sent if each.type == "UserRprt" and each.queues] == [[f"m7.broadcastQueue.{A}"]]


def test_a_refused_login_changes_nothing(m7, rig):
    client, before = m7.connect(A), rig.get(A, "throttling/actions/")
    wanted = {"onThrottlingActionUser": "HIBE_BG_ORDERS"}
    assert refusal_of(client.log_in(user=B, **wanted))[0] == 1096
    assert refusal_of(client.log_in(disconnectAction="PANIC", **wanted))[0] == 102
    assert refusal_of(client.log_in(onThrottlingActionMember="ALL", **wanted))[0] == 102
    assert refusal_of(m7.connect(OPERATOR).log_in(disconnectAction="DEACT_USER_ORDRS"))[0] == 111
    assert refusal_of(m7.connect(OPERATOR).log_in(**wanted))[0] == 100
    assert refusal_of(client.ask("SystemInfoReq"))[0] == 10013

    del m7.queues[client.reply_to]
    client.publish(client.body("LoginReq", user=A, force="true", disconnectAction="NO", **wanted))
    eventually(lambda: [each for each in m7.sent if b'errCode="92231"' in each.body])
    assert (rig.results(OPERATOR, "connections/"), rig.get(A, "throttling/actions/")) == ([], before)

    first = m7.log_in(A)
    assert refusal_of(m7.connect(A, "second").log_in(force="false", **wanted))[0] == 8000
    assert rig.get(A, "throttling/actions/") == before
    assert first.ask("SystemInfoReq").tag == "SystemInfoResp"


def test_a_login_sets_the_throttling_actions_that_it_names(m7, rig):
    for named, expected in (
        ({"onThrottlingActionUser": "HIBE_BG_ORDERS"}, ("HIBE_BG_ORDERS", "NONE_MBR_ORDERS")),
        ({"onThrottlingActionMember": "HIBE_MBR_ORDERS"}, ("HIBE_BG_ORDERS", "HIBE_MBR_ORDERS")),
        ({"throttlingUserAction": "HIBE_USER_ORDERS"}, ("HIBE_USER_ORDERS", "HIBE_MBR_ORDERS")),
    ):
        m7.log_in(A, **named)
        assert tuple(rig.get(A, "throttling/actions/").values()) == expected
    m7.log_in(OPERATOR, throttlingUserAction="NONE_USER_ORDERS")


def test_a_one_time_code_is_checked_if_the_user_has_a_second_factor(m7, rig):
    m7.log_in(A, authVerificationCode="000000")
    credentials = Credentials.of(User.objects.get(code=A))
    credentials.factor_key = factor.new_key()
    credentials.save()
    client = m7.log_in(A, authVerificationCode=code_of(credentials.factor_key))
    for _ in range(5):
        assert "Auth error" in refusal_of(client.log_in(authVerificationCode="wrong"))[1]
    assert refusal_of(client.log_in(authVerificationCode=code_of(credentials.factor_key)))[0] == 90103


def test_a_password_is_changed_and_the_connection_then_closed(m7, rig, caplog):
    client, old = m7.log_in(A), rig.logins[A]["password"]
    for current, new, code in ((old, "", 12618), ("wrong", NEW_PASSWORD, 90101), (old, old, 12617), (old, "a", 12714)):
        assert refusal_of(client.ask("ChgPwdReq", currentPwd=current, newPwd=new))[0] == code
    assert m7.closed == []
    assert client.ask("ChgPwdReq", currentPwd=old, newPwd=NEW_PASSWORD).tag == "AckResp"
    assert eventually(lambda: m7.closed) == [(A, "PWD_CHANGE")]
    assert User.objects.get(code=A).check_password(NEW_PASSWORD)
    assert len(audited("user.password_set")) == 1
    assert refusal_of(client.ask("SystemInfoReq"))[0] == 10013

    client = m7.log_in(A)
    codes = [refusal_of(client.ask("ChgPwdReq", currentPwd=old, newPwd="x"))[0] for _ in range(5)]
    assert codes == [90101] * 4 + [90103]
    assert old not in caplog.text
    assert NEW_PASSWORD not in caplog.text


@pytest.fixture
def quick_heartbeats(monkeypatch):
    assert lifecycle.HEARTBEAT_MS <= 5_000
    monkeypatch.setattr(lifecycle, "HEARTBEAT_MS", 20)


def test_only_a_session_gets_heartbeats_also_while_the_clock_stands(quick_heartbeats, m7):
    idle, client = m7.connect(B), m7.log_in(A)
    while "heartbeat" not in (beat := client.broadcasts.get(timeout=PATIENCE_SECONDS)).content_type:
        pass
    assert (beat.body, beat.sequence, idle.broadcasts.empty()) == (b"SYSTEM_ALIVE:20", None, True)


def test_inquiries_give_the_limits_and_the_load_and_are_no_load_themselves(m7, rig):
    rig.set_rules(A, short={"window": 10, "l1": 20, "l2": 30, "tolerance": 5, "cooldown": 7})
    client, operator = m7.log_in(A), m7.log_in(OPERATOR)
    rig.buy(A, "1", "50")
    info = client.ask("SystemInfoReq")
    assert (info.get("maxOrders"), "TRADING-LIMIT" in info.get("capabilities").split()) == ("100", True)
    assert info.find("*/RequestLimit[@message='AllUsersReq']").get("rate") == "600"

    member = client.names.members.m7[rig.caller(A).member]
    for asked in (client.ask("ThrottlingStatusReq"), operator.ask("ThrottlingStatusReq", mbrId=member)):
        (rule,) = asked.find("ThrottlingMemberStatus")
        assert (rule.tag, rule[0].attrib) == ("ShortRule", {"currentOmtCount": "1", "status": "NO_RESTRICTION"})
        assert rule.attrib == {
            "observationPeriodLength": "10",
            "tolerancePeriodLength": "5",
            "reconnectionCoolDown": "7",
            "omtLimitL1": "20",
            "omtLimitL2": "30",
        }
    assert m7.log_in(B).ask("ThrottlingStatusReq", mbrId=member).tag == "ErrResp"
    assert refusal_of(operator.ask("ThrottlingStatusReq"))[0] == 2031


def test_only_operators_see_the_users_of_other_members(m7, rig):
    def listed(client, *members):
        report = client.ask("AllUsersReq", *(f"<mbrId>{member}</mbrId>" for member in members))
        return {user.get("loginId") for user in report.iter("Usr")} if report.tag == "AllUsersResp" else None

    rig.add_user("HOUSE", "clearing")
    client, operator = m7.log_in(A), m7.log_in(OPERATOR)
    own, other = (client.names.members.m7[rig.caller(user).member] for user in (A, B))
    colleagues = set(User.objects.filter(member=rig.caller(A).member).values_list("code", flat=True))
    assert listed(client) == listed(client, own) == listed(operator, own) == colleagues
    assert listed(operator) == set(User.objects.values_list("code", flat=True))
    assert listed(client, other) is listed(client, own, "NONE") is listed(m7.log_in("HOUSE")) is None
