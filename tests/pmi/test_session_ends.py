"""Each way in which a session ends, and whether that fires its disconnect action."""

from journal.feed import HistoryChanged, TooSlow
from members.connections.models import Connection, Loss
from members.directory import SYSTEM
from pmi import translator
from pmi.models import StoredSession
from reference.change_set import editing
from reference.kinds.users import USERS
from sandbox import mishaps
from sandbox.reset import first_start
from tests.members.connections.support import USER, connect
from tests.members.logins.support import audited
from tests.pmi.support import refusal_of
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B, C

OWN, ACCOUNTS = "DEACT_USER_ORDRS", "DEACT_ACCT_ORDRS"


def session_id(client):
    return client.user_report[-1].get("sessionId")


def protected(m7, rig, user=A, action=OWN):
    """A session with a disconnect action, whose user has an order."""
    rig.buy(user, "1", "50")
    return m7.log_in(user, disconnectAction=action)


def all_end(rig, states):
    eventually(lambda: not Connection.objects.exists())
    assert sorted(rig.states()) == sorted(states)


def why_ended(client):
    report = client.broadcast("LogoutRprt")
    assert (report.get("sessionId"), report.get("forced")) == (session_id(client), "false")
    return report.get("txt")


def test_a_logout_fires_nothing_and_needs_the_sessions_own_id(m7, rig):
    client, other = protected(m7, rig), m7.log_in(B)
    assert refusal_of(client.ask("LogoutReq", sessionId=session_id(other)))[0] == 10042
    for each in (client, other):
        report = each.ask("LogoutReq", sessionId=session_id(each))
        assert (report.tag, report.get("sessionId"), report.get("forced")) == ("LogoutRprt", session_id(each), "false")
    assert refusal_of(client.ask("SystemInfoReq"))[0] == 10013
    client.disconnect()
    eventually(lambda: not StoredSession.objects.exists())
    all_end(rig, ["ACTI"])
    assert not Loss.objects.exists()


def test_a_lost_connection_fires_its_action_and_the_next_login_says_so_once(m7, rig):
    colleague = rig.add_user("COLLEAGUE", "trader", rig.caller(A).member, sorted(rig.caller(A).groups))
    rig.buy(colleague, "1", "49")
    rig.buy(A, "1", "50")
    for action, states in (("NO", ["ACTI", "ACTI"]), (OWN, ["ACTI", "HIBE"])):
        m7.log_in(A, disconnectAction=action).disconnect()
        eventually(lambda: not Connection.objects.exists())
        assert sorted(rig.states()) == states
    m7.log_in(A, disconnectAction=ACCOUNTS).disconnect()
    all_end(rig, ["HIBE"] * 2)
    assert "were hibernated" in m7.log_in(A).user_report[-1].get("connectionLossMsg")
    assert m7.log_in(A).user_report[-1].get("connectionLossMsg") is None


def test_a_connection_that_is_lost_during_its_login_leaves_no_session(m7, rig):
    rig.buy(A, "1", "50")
    client, sequencer = m7.connect(A), rig.exchange.sequencer
    m7.log_in(B).disconnect()
    eventually(lambda: not StoredSession.objects.exists())
    with sequencer.paused():
        client.publish(client.body("LoginReq", user=A, force="true", disconnectAction=OWN))
        eventually(lambda: sequencer.depth)
        client.disconnect()
        m7.in_loop(m7.drain())
    eventually(lambda: rig.states() == ["HIBE"])
    assert m7.translator.context.broadcaster.sessions.of_user == {}


def test_a_forced_login_fires_the_old_action_only_if_it_leaves_orders_unprotected(m7, rig):
    first, second, third = protected(m7, rig), m7.connect(A, "second"), m7.connect(A, "third")
    second.user_report = second.log_in(disconnectAction=OWN)
    report = first.response()
    assert (report.tag, report.get("sessionId"), report.get("forced")) == ("LogoutRprt", session_id(first), "true")
    assert [(each.key, each.queues) for each in m7.sent if each.type == "LogoutRprt"] == [(first.reply_to, ())]
    assert refusal_of(first.ask("SystemInfoReq"))[0] == 10013
    first.disconnect()
    assert second.log_in(disconnectAction="NO").tag == "UserRprt"  # One connection may change its own terms.
    assert second.log_in(disconnectAction=OWN).tag == "UserRprt"
    assert (rig.states(), Connection.objects.count()) == (["ACTI"], 1)
    assert "were hibernated" in third.log_in(disconnectAction="NO")[-1].get("connectionLossMsg")
    assert (rig.states(), Connection.objects.count()) == (["HIBE"], 1)


def test_a_session_is_told_why_it_has_lost_its_rights(m7, rig):
    demoted, suspended, bystander = m7.log_in(A), protected(m7, rig, B), m7.log_in(C)
    with rig.journal.turn() as turn, editing(turn, actor=SYSTEM) as changes:
        changes.switch(USERS, A, "suspend")
        changes.change(USERS, A, {"role": "trader_read_only"})
        changes.switch(USERS, A, "activate")
    assert "role has changed" in why_ended(demoted)
    rig.switch(USERS, B, "suspend")
    assert "suspended" in why_ended(suspended)
    assert refusal_of(suspended.ask("SystemInfoReq"))[0] == 10013
    assert suspended.log_in().tag == "ErrResp"
    assert bystander.ask("SystemInfoReq").tag == "SystemInfoResp"


def test_a_session_ends_with_its_lease_or_its_lane(m7, rig):
    client = protected(m7, rig)
    m7.translator.context.broadcaster.sessions.of_user[A].lane.is_closed = True
    client.ask("SystemInfoReq")
    assert "did not get through" in why_ended(client)
    all_end(rig, ["HIBE"])

    client = protected(m7, rig)
    rig.pass_time(seconds=16)
    assert "lease ran out" in why_ended(client)
    all_end(rig, ["HIBE"] * 2)


def test_a_stopped_translator_fires_every_action_and_the_next_asks_for_new_logins(m7, rig):
    client = protected(m7, rig)
    m7.stop()
    all_end(rig, ["HIBE"])
    client.publish(client.body("SystemInfoReq"))  # This one is left to the broker.

    # Another server dies with a session whose lease is still running.
    rig.buy(B, "1", "50")
    orphan = m7.connect(B)
    connect(rig, B, USER, "orphan", way="m7")
    connect(rig, C, USER, "socket")
    Connection.objects.update(server="dead")
    StoredSession.objects.create(user_id=B, number=7, connection="orphan")
    m7.start()
    assert "Log in again" in why_ended(client)
    assert orphan.broadcast("LogoutRprt").get("sessionId") == "7"
    assert (rig.states(), Connection.objects.get().id, m7.closed) == (["HIBE"] * 2, "socket", [])
    assert int(client.log_in()[-1].get("sessionId")) > int(session_id(client))


def test_a_reset_ends_every_session_with_a_report_and_brings_no_id_back(m7, rig):
    first_start.keep(rig.clock, has_bots=False)
    client = protected(m7, rig)
    rig.pass_time(seconds=1)
    rig.operate("POST", "sandbox/reset/")
    assert "reset" in why_ended(client)
    eventually(m7.task.done)
    assert m7.task.exception().subgroup(HistoryChanged)
    m7.start()
    user = client.log_in()[-1]
    assert (int(user.get("sessionId")) > int(session_id(client)), user.get("connectionLossMsg")) == (True, None)


def test_an_operator_closes_a_session(m7, rig):
    client = m7.connect(A)
    rig.buy(A, "1", "50")
    client.publish(client.body("LoginReq", user=A, force="true", disconnectAction=OWN), app_id="bot<1>")
    client.user_report = client.response()
    (listed,) = rig.results(OPERATOR, "connections/?way=m7")
    assert (listed["user"], listed["client"], listed["disconnect_action"]) == (A, "bot<1>", USER)
    rig.operate("DELETE", f"connections/{listed['id']}/")
    assert "closed" in why_ended(client)
    assert eventually(lambda: m7.closed) == [(A, "CLOSED_BY_OPERATOR")]
    all_end(rig, ["HIBE"])
    assert len(audited("user.connection_closed")) == 1


def test_a_scenario_drops_the_connection(m7, rig):
    protected(m7, rig)
    with rig.journal.turn() as turn:
        mishaps._drop(turn, rig.caller(A).member)
    eventually(lambda: (A, "SCENARIO_DROP") in m7.closed)
    all_end(rig, ["HIBE"])


def test_broadcasts_that_fall_too_far_behind_end_every_session(m7, rig, monkeypatch):
    protected(m7, rig)
    monkeypatch.setattr(translator, "MAX_UNSENT_EVENTS", 0)
    rig.buy(B, "1", "50")
    eventually(m7.task.done)
    assert m7.task.exception().subgroup(TooSlow)
    all_end(rig, ["HIBE", "ACTI"])
    monkeypatch.setattr(translator, "MAX_UNSENT_EVENTS", 1_000)
    m7.start()
