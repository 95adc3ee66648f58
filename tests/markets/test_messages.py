"""Operators' free text, and finding messages again."""

from tests.support.rig import OPERATOR, A, B


def send(rig, text, **more):
    return rig.operate("POST", "messages/", {"text": text} | more)


def test_free_text_goes_to_everyone_or_to_one_market_area(rig):
    rig.operate("PATCH", "balancing-groups/TM002-BG/", {"areas": ["GB"]})

    sent = send(rig, "Grid {fault}\nin the north", market_area="DE", severity="warning")
    send(rig, "Good morning")

    assert (sent["text"], sent["severity"], sent["market_area"]) == ("Grid {fault} in the north", "warning", "DE")
    assert [rig.told(user) for user in (OPERATOR, A, B, "VENDOR01")] == [[89, 88], [89, 88], [88], [88]]
    assert rig.results(OPERATOR, "audit/?action=message.sent&subject=DE")[0]["actor"] == OPERATOR


def test_a_socket_gets_the_market_areas_that_its_user_has_at_the_time(live, rig):
    socket = live.socket(B)
    socket.ask("subscribe", channel="private")
    send(rig, "first", market_area="DE")
    assert socket.next("message")["data"]["text"] == "first"

    rig.operate("PATCH", "balancing-groups/TM002-BG/", {"areas": ["GB"]})
    send(rig, "second", market_area="DE")
    send(rig, "third", market_area="GB")

    assert socket.next("message")["data"]["text"] == "third"


def test_messages_are_filtered_by_severity_area_and_member(rig):
    send(rig, "North", market_area="NL")
    rig.operate("POST", "members/TM002/suspend/")

    assert rig.told(OPERATOR, "?severity=critical") == rig.told(OPERATOR, "?member=TM002") == [117]
    assert rig.told(OPERATOR, "?market_area=NL") == [89]
    assert rig.told(A, "?member=TM002") == []


def test_bad_text_is_refused(rig):
    for body, field in [({"text": " "}, "text"), ({"text": "x" * 1_001}, "text"), ({"text": "a\0"}, "text")]:
        assert rig.refused("POST", "messages/", body) == (102, field)
    assert rig.refused("POST", "messages/", {"text": "x", "market_area": "FR"}) == (2004, "market_area")
