"""A browser's login, and the disconnect action of its pages."""

from datetime import timedelta

from playwright.sync_api import expect

from m7site.server import page_socket
from members import sockets
from members.connections import actions
from members.connections.models import Connection, Loss
from tests.members.connections.support import GROUPS, NO, USER, closing, connect, disconnect, told
from tests.members.logins.support import audited, browser, log_in
from tests.support.live import eventually, open_socket
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import hidden_fields

NOTE_WHAT_IS_SENT = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (frame) {
  if (this.url.endsWith("/ws/pages/")) document.documentElement.dataset.heartbeat = frame;
  send.call(this, frame);
};
"""


def choose(client, action):
    shown = hidden_fields(client.get("/account/"))
    return client.post("/account/disconnect-action/", shown | {"disconnect_action": action}, follow=True)


def open_page(live, client):
    cookie = {"Cookie": f"sessionid={client.cookies['sessionid'].value}"}
    return open_socket(live, live.url, cookie, "/ws/pages/", origin=live.url)


def wait_for_pages(*, open_, gone=0):
    rows = Connection.objects
    eventually(lambda: (rows.exclude(server="").count(), rows.filter(server="").count()) == (open_, gone))


def pass_grace(rig):
    """In steps, as the server must renew its leases meanwhile."""
    for _ in range(2):
        rig.clock.at += actions.PAGE_GRACE / 2
        rig.exchange.watch.keep_leases()


def test_a_browsers_login_and_logout_are_announced(rig):
    browser(rig, A).post("/logout/")
    browser(rig, OPERATOR).post("/logout/")

    assert (told(rig, A), told(rig, B), told(rig, OPERATOR)) == ([4, 6], [], [5, 7, 6])


def test_the_next_login_with_a_browser_tells_of_a_loss_once(rig, client):
    connect(rig, A, GROUPS, "one")
    disconnect(rig, A, "one")

    assert "All orders of TM001-BG were hibernated then" in log_in(rig, client, A, next="/account/").text
    assert "were hibernated" not in log_in(rig, client, A, next="/account/").text
    assert told(rig, A) == [4, 138, 4, 141, 4]


def test_the_choice_is_a_traders_and_is_audited(rig):
    client = rig.browser(A)

    assert "Nothing was changed" in choose(client, "EVERYTHING").text
    assert choose(client, USER).context["disconnect_form"].initial == {"disconnect_action": USER, "revision": USER}

    assert audited("user.disconnect_action_set") == [(A, A, {"disconnect_action": NO}, {"disconnect_action": USER})]
    assert "If your connection is lost" not in rig.browser(OPERATOR).get("/account/").text


def test_open_pages_take_up_a_new_choice_and_a_logout_fires_nothing(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.05)
    rig.buy(A, 1, 50)
    client = rig.browser(A)
    page = open_page(live, client)

    choose(client, GROUPS)
    wait_for_pages(open_=1)
    choose(client, USER)
    pass_grace(rig)
    assert closing(page) == 1013

    gone, page = open_page(live, client), open_page(live, client)
    wait_for_pages(open_=2)
    gone.connection.close()
    wait_for_pages(open_=1, gone=1)
    client.post("/logout/")
    assert closing(page) == 4403
    pass_grace(rig)

    assert (rig.states(), Loss.objects.count(), Connection.objects.count()) == (["ACTI"], 0, 0)


def test_a_page_that_falls_silent_is_lost(live, rig, monkeypatch):
    monkeypatch.setattr(page_socket, "SILENCE_SECONDS", 1)
    rig.buy(A, 1, 50)
    client = rig.browser(A)
    choose(client, USER)

    assert closing(open_page(live, client)) == 4410
    wait_for_pages(open_=0, gone=1)
    pass_grace(rig)

    assert rig.states() == ["HIBE"]


def test_a_reload_and_a_move_fire_nothing_and_closing_the_last_page_does(visit, rig, monkeypatch):
    def go(move):
        """Wait until the new page's socket is the only one, and the page has answered a heartbeat."""
        known = list(Connection.objects.values_list("id", flat=True))
        move()
        expect(page.locator("html")).to_have_attribute("data-heartbeat", '{"op":"heartbeat"}')
        eventually(lambda: [id_ in known for id_ in open_pages.values_list("id", flat=True)] == [False])
        assert Connection.objects.filter(id__in=known, server="").count() == len(known) > 0  # Each has its grace.

    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.2)
    rig.buy(A, 1, 50)
    page, open_pages = visit(A, "/account/"), Connection.objects.exclude(server="")
    page.add_init_script(NOTE_WHAT_IS_SENT)
    page.get_by_label("Hibernate my own orders").check()
    page.click("text=Save the choice")
    expect(page.get_by_text("Your choice for a lost connection is saved.")).to_be_visible()
    eventually(open_pages.exists)

    go(page.reload)
    go(lambda: page.goto("/trading/"))
    pass_grace(rig)
    wait_for_pages(open_=1)
    assert (rig.states(), Loss.objects.count()) == (["ACTI"], 0)

    page.goto("about:blank")
    wait_for_pages(open_=0, gone=1)
    rig.clock.at += timedelta(seconds=10)
    eventually(lambda: rig.states() == ["HIBE"])
    page.goto("/trading/", wait_until="networkidle")
    expect(page.locator("#loss")).to_contain_text("losing a connection at 2027-01-12 16:00:20 CET")
