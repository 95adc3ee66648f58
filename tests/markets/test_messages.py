"""Operators' free text, and finding messages again."""

import pytest

from journal import audiences
from messages.actions import announce
from messages.notices import NoticeKind
from reference.kinds import GROUPS, USERS
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B


def send(rig, text, **more):
    return rig.operate("POST", "messages/", {"text": text} | more)


def test_free_text_goes_to_everyone_or_to_one_market_area(rig):
    rig.operate("PATCH", "balancing-groups/TM002-BG/", {"areas": ["GB"]})

    sent = send(rig, "Grid {fault}\nin the north", market_area="DE", severity="warning")
    send(rig, "Good morning")

    assert (sent["text"], sent["severity"], sent["market_area"]) == ("Grid {fault} in the north", "warning", "DE")
    assert [rig.told(user) for user in (OPERATOR, A, B, "VENDOR01")] == [[89, 90, 88, 90], [89, 88], [88], [88]]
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


def test_a_users_own_areas_narrow_its_messages(rig):
    rig.change(USERS, A, areas=["NL"])
    for area in ("DE", "NL"):
        send(rig, area, market_area=area)

    texts = {user: {message["text"] for message in rig.results(user, "messages/")} for user in (A, B)}

    assert (texts[A] & {"DE", "NL"}, texts[B] & {"DE", "NL"}) == ({"NL"}, {"DE", "NL"})


def test_groups_and_products_narrow_a_notice_alike_in_the_list_the_panel_and_the_socket(live, rig):
    rig.create(GROUPS, code="TM001-B", name="Second", member="TM001", products=[QUARTER], areas=["NL"])
    second = rig.add_user("SECOND", "trader", "TM001", ["TM001-B"])
    hourly = rig.add_user("HOURLY", "trader_read_only", "TM001")
    rig.change(USERS, hourly, products=[HOUR])
    own, both = audiences.member("TM001"), ["TM001-B", "TM001-BG"]
    sent = [
        # scope           audience              group       product  who sees it
        ("MEMBER",         own,                 "TM001-BG", HOUR,    {A, second, hourly}),
        ("BALGRP",         own,                 "TM001-BG", QUARTER, {A, hourly}),
        ("BALGRP",         own,                 "TM001-B",  HOUR,    {second}),
        ("BALGRP",         own,                 both,       HOUR,    {A, second, hourly}),
        ("BALGRP",         audiences.OPERATORS, (),         HOUR,    {OPERATOR}),
        ("BALGRP_PRODUCT", own,                 "TM001-BG", QUARTER, {A}),
        ("BALGRP_PRODUCT", own,                 both,       HOUR,    {A, hourly}),
        ("ADMIN_PRODUCT",  audiences.OPERATORS, "TM001-BG", HOUR,    {OPERATOR}),
        ("PUBLIC_PRODUCT", audiences.EVERYONE,  (),         QUARTER, {A, B, second, OPERATOR}),
        ("PUBLIC",         audiences.EVERYONE,  (),         HOUR,    {A, B, second, hourly, OPERATOR}),
    ]  # fmt: skip
    sockets = {user: live.socket(user) for user in (A, B, second, hourly, OPERATOR)}
    for socket in sockets.values():
        socket.ask("subscribe", channel="private")

    with rig.journal.turn() as turn:
        for n, (scope, audience, group, product, _) in enumerate(sent):
            announce(
                turn, NoticeKind(9900 + n, "test", "info", f"Note {n}.", scope), audience, group=group, product=product
            )

    for user, socket in sockets.items():
        expected = [n for n, row in enumerate(sent) if user in row[-1]]
        panel = rig.browser(user).get("/messages/panel/").text
        assert [number - 9900 for number in rig.told(user)] == expected
        assert [n for n in range(len(sent)) if f"Note {n}." in panel] == expected
        assert [socket.next("message")["data"]["id"] - 9900 for _ in expected] == expected


@pytest.mark.parametrize(("scope", "audience"), [("ADMIN", "everyone"), ("BALGRP", "member:TM001")])
def test_a_notice_cannot_go_to_more_than_its_scope(rig, scope, audience):
    with pytest.raises(AssertionError), rig.journal.turn() as turn:
        announce(turn, NoticeKind(9900, "test", "info", "Note.", scope), audience)


def test_messages_are_filtered_by_severity_area_and_member(rig):
    send(rig, "North", market_area="NL")
    rig.operate("POST", "members/TM002/suspend/")

    assert rig.told(OPERATOR, "?severity=critical") == rig.told(OPERATOR, "?member=TM002") == [117]
    assert rig.told(OPERATOR, "?market_area=NL") == [89]
    assert rig.told(A, "?member=TM002") == []


def test_bad_text_is_refused(rig):
    for body, field in [({"text": " "}, "text"), ({"text": "x" * 1_001}, "text"), ({"text": "a\0"}, "text")]:
        assert rig.refused("POST", "messages/", body) == (102, field)
    assert rig.refused("POST", "messages/", {"text": "x", "market_area": "AT"}) == (2004, "market_area")
