from members.connections import actions
from tests.members.connections.support import GROUPS, NO, USER, closing, connect, log_in
from tests.support.rig import OPERATOR, A, B


def test_operators_see_every_way_in_and_only_a_market_operator_closes_one(rig):
    watcher = rig.add_user("WATCHER", "operator_read_only")
    rig.buy(A, "1", "50")
    connect(rig, A, USER, "a", way="m7", client="<b>bot</b>")
    connect(rig, B, GROUPS, "b", session="key")
    connect(rig, B, NO, "c")
    listed = [(each["id"], each["way"]) for each in rig.results(watcher, "connections/")]
    assert listed == [("a", "m7"), ("b", "page"), ("c", "socket")]
    assert [each["id"] for each in rig.results(watcher, f"connections/?member={rig.caller(B).member}")] == ["b", "c"]

    seen, own = (rig.browser(user).get("/connections/").text for user in (watcher, OPERATOR))
    assert ("&lt;b&gt;bot" in seen, "/a/close/" in seen, "/a/close/" in own) == (True, False, True)
    assert rig.request(watcher, "DELETE", "connections/a/").status == 403

    browser = rig.browser(OPERATOR)
    question = browser.get("/connections/a/close/")
    assert ("own orders are hibernated" in question.text, rig.states()) == (True, ["ACTI"])
    assert browser.post("/connections/a/close/").status_code == 302
    assert rig.states() == ["HIBE"]
    for action in ("user.connected", "user.connection_closed"):
        assert "Way in</span> <ins>M7&#x27;s API" in browser.get(f"/audit/?action={action}").text
    assert rig.refused("DELETE", "connections/a/") == rig.refused("DELETE", "connections/%00/") == (92230, None)


def test_a_socket_that_an_operator_closes_on_another_process_is_told(live, rig):
    socket = log_in(live.socket(A), USER)
    rig.buy(A, "1", "50")
    rig.twin().act(actions.close, actor=rig.caller(OPERATOR), connection=socket.login["connection"])
    rig.pass_time(seconds=3)
    assert (closing(socket), rig.states()) == (4411, ["HIBE"])
