"""The pages of the Cloud Stream and of settlement prices."""

import re
from datetime import UTC, datetime

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from members.roles import Role
from stream import subjects
from stream.instruments import instrument_id
from stream.models import Consumer, Grant
from tests.stream.support import NL, REFERENCE, VENDOR
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.webgui.support import errors_of, first_cells, link, press, rows_of, text_of

ACCOUNTS, CONNECTIONS, VIEWER = (f"/cloud-stream/{name}/" for name in ("accounts", "connections", "viewer"))
ACCOUNT = f"{ACCOUNTS}{VENDOR}/"
CLOSE = datetime(2027, 1, 12, 16, 55, tzinfo=UTC)


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def grant(rig, *names):
    rig.act(subjects.grant, user=VENDOR, subjects=list(names))


def granted(rig):
    return rig.get(OPERATOR, f"users/{VENDOR}/subjects/")["subjects"]


def connected(key, **fields):
    now = timezone.now()
    usual = {"user_id": VENDOR, "way": "key", "client": "192.0.2.7", "format": "proto", "lag": 0, "sent": 1_234}
    Consumer.objects.create(id=key, opened_at=now, reported_at=now, **usual | {"subjects": {NL: 0}} | fields)


def test_accounts_are_listed_and_an_empty_list_leads_to_a_new_one(rig, operator):
    connected("a")

    (row,) = rows_of(operator.get(f"{ACCOUNTS}?export=csv"))
    assert list(row.values()) == [VENDOR, "Data vendor", "active", "energy_gas_* energy_power_*", "1", "1"]

    rig.operate("DELETE", f"users/{VENDOR}/")
    page = operator.get(ACCOUNTS)
    assert "Nothing here yet" in text_of(page)
    assert operator.get(link(page, "New market data user")).context["form"]["role"].value() == Role.MARKET_DATA
    assert [operator.get(f"{ACCOUNTS}{code}/").status_code for code in (VENDOR, A)] == [404, 422]


def test_the_subjects_form_offers_all_that_can_be_granted_and_keeps_what_is_no_longer_offered(rig, operator):
    Grant.objects.create(user_id=VENDOR, subject="energy_power_gone")
    rig.restart()
    url = f"{ACCOUNT}subjects/"
    form = operator.get(url).context["form"]
    offered = [name for field in form.visible_fields() for name, _ in field.field.choices]
    all_subjects = {name for name in rig.get(VENDOR, "stream/subjects/")["subjects"] if "_trx_" not in name}
    assert sorted(offered) == sorted({*all_subjects, *subjects.EVERYTHING_OF, "energy_power_gone"})

    page = operator.post(url, form.initial | {"power_all": [], "power_orders": [NL]}, follow=True)
    assert granted(rig) == ["energy_gas_*", "energy_power_gone", NL]
    assert "energy_power_gone No longer offered" in text_of(page)

    assert list(errors_of(operator.post(url, {"power_orders": "energy_power_mars"}))) == ["power_orders"]
    assert "every subscription is refused" in text_of(press(operator, url, follow=True))
    assert granted(rig) == []


def test_a_key_is_shown_once_and_works_until_it_is_revoked(rig, operator):
    form = {"name": "<b>Feed</b>", "password": rig.logins[OPERATOR]["password"]}
    page = operator.post(ACCOUNT, form)
    key = re.search(r'id="new-token"[^>]*>([^<]+)', page.text)[1]
    revoke = re.findall(r'href="([^"]*/revoke/)"', page.text)[-1]

    def status():
        return rig.browser(None).get("/api/v1/stream/subjects/", headers={"Authorization": f"Bearer {key}"}).status_code

    assert (status(), "<b>" in page.text, key in operator.get(ACCOUNT).text) == (200, False, False)
    assert list(errors_of(operator.post(ACCOUNT, form))) == ["name"]
    assert f"Key <b>Feed</b> of {VENDOR} stops working" in text_of(operator.get(revoke))
    assert "is revoked" in text_of(operator.post(revoke, follow=True))
    assert status() == 401
    assert 'id="confirm"' not in operator.post(revoke).text


def test_connections_show_their_lag_and_one_that_has_ended_cannot_be_closed(operator):
    connected("a", subjects={"a": 0, "b": 0, "c": 0, NL: 25_000}, lag=25_000)
    connected("b", user_id=OPERATOR, way="viewer")

    assert f"{NL} (25,000), a and 2 more Behind 25,000 1,234" in text_of(operator.get(CONNECTIONS))
    assert first_cells(operator.get(f"{CONNECTIONS}?account=operator")) == [OPERATOR]
    assert f"{VENDOR} from 192.0.2.7 ends at once" in text_of(operator.get(f"{CONNECTIONS}a/close/"))
    assert first_cells(operator.post(f"{CONNECTIONS}a/close/", follow=True)) == [OPERATOR]
    assert "It may have ended" in text_of(operator.post(f"{CONNECTIONS}a/close/"))


def test_the_viewer_offers_an_account_what_it_is_granted(rig):
    vendor = rig.browser(VENDOR)
    grant(rig, NL)

    page = vendor.get(VIEWER, {"subject": NL})
    assert re.findall(r'<option value="(energy[^"]*)', page.text) == [NL]
    assert f"you may not read {REFERENCE}" in text_of(page)
    assert list(errors_of(vendor.get(VIEWER, {"subject": REFERENCE}))) == ["subject"]
    for seq in ("", "0", "x", 2**64):
        assert list(errors_of(vendor.get(VIEWER, {"subject": NL, "start": "seq", "seq": seq}))) == ["seq"]
    grant(rig)
    assert "You may read no subject yet" in text_of(vendor.get(VIEWER))


def test_each_start_becomes_a_number_with_the_cycle_that_came_before_it(rig, operator):
    def numbers(**asked):
        plan = operator.get(VIEWER, {"subject": NL} | asked).context["plan"]
        return plan["first"], plan["reference_first"]

    rig.buy(A, 1, 40)
    early = numbers()[1]
    rig.pass_time(minutes=61)
    rig.buy(A, 1, 41)
    late = numbers()[1]

    assert early < late
    assert [numbers(seq="x"), numbers(start="hour")] == [(3, late), (2, late)]
    assert [numbers(start="seq", seq=seq) for seq in (1, 99)] == [(1, early), (3, late)]


def test_an_operator_corrects_a_price_and_sets_a_missing_one(rig, operator):
    rig.hour = rig.contract("2027-01-12 18:00-19:00")
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    url, missing = f"/settlement-prices/{rig.hour}/NL/", f"/settlement-prices/missing/?contract={rig.hour}"
    assert operator.get(url).status_code == 422
    rig.move_to(CLOSE)

    def prices():
        rows = rows_of(rig.browser(A).get(f"/settlement-prices/?export=csv&product={HOUR}&sort=price"))
        return [(row["market_area"], row["price"], row["method"], row["revision"]) for row in rows]

    def send(url, price, revision, reason="Mistrade"):
        return operator.post(url, {"price": price, "reason": reason, "revision": revision}, follow=True)

    assert prices() == [("NL", "50.00", "all_trades", "1")]
    assert link(operator.get("/settlement-prices/"), "Correct") == url
    assert list(errors_of(send(url, "1000000", 1))) == ["price"]
    assert list(errors_of(send(url, "51", 1, reason=""))) == ["reason"]
    assert "is settled at 51.00 EUR" in text_of(send(url, "51", 1))
    stale = send(url, "52", 1)
    assert "is now 51.00" in text_of(stale)
    assert 'name="revision" value="2"' in stale.text

    assert link(operator.get(missing), "NL") is None
    for area in rows_of(operator.get(f"{missing}&export=csv"))[0]["market_areas"].split():
        send(link(operator.get(missing), area), "-3.5", 0)
    assert first_cells(operator.get(missing)) == []
    assert {("DE", "-3.50", "operator", "1"), ("NL", "51.00", "operator", "2")} <= set(prices())
    assert operator.get(f"/settlement-prices/{rig.hour}/MARS/").status_code == 404


def test_the_viewer_follows_a_subject_until_an_operator_closes_it(visit, rig):
    rig.buy(A, 1, 40)
    viewer = visit(VENDOR, f"{VIEWER}?subject={NL}&start=hour")
    state, numbers = viewer.locator("#stream-state"), viewer.locator("#messages td:first-child")
    expect(viewer.locator("#messages tr")).to_contain_text([re.compile(rf"OrderNewNL {HOUR} .*Bid40\.001\.0")])
    viewer.click("#messages button")
    expect(viewer.locator("#raw-text")).to_contain_text(f'"ID":"{instrument_id(rig.hour, None, "NL")}"')

    viewer.press("#pause", "Enter")
    rig.buy(A, 1, 41)
    expect(state).to_have_text("Paused")
    viewer.evaluate("""() => {
        const { send } = WebSocket.prototype;
        WebSocket.prototype.send = function (text) {
            if (this.url.includes("/stream")) window.stream = this;
            send.call(this, text);
        };
    }""")
    viewer.press("#pause", "Enter")
    expect(numbers).to_have_text(["2", "1"])

    viewer.evaluate("stream.close()")
    rig.buy(A, 1, 42)
    expect(numbers).to_have_text(["3", "2", "1"])

    operator = visit(OPERATOR, CONNECTIONS)
    expect(operator.locator("#list tbody tr")).to_have_text([re.compile(f"Viewer.*{NL}, {REFERENCE}")])
    operator.click("#list >> text=Close")
    operator.click("#confirm")
    expect(viewer.locator("#stream-note")).to_have_text("An operator has closed this connection. (4412)")
    expect(state).to_have_text("Closed")

    viewer.click("#again")
    expect(state).to_have_text("Subscribed")
    grant(rig)
    expect(viewer.locator("#stream-note")).to_contain_text(f"{NL} is refused with NOT_ENTITLED")
