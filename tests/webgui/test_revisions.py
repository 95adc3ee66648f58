"""No edit or deletion overwrites a change that its page did not show."""

import re
from datetime import UTC, datetime

import pytest
from django.urls import get_resolver

from auctions.setup.presets import HOURS
from members.roles import Role
from tests.auctions.results.support import VENDOR, step
from tests.auctions.setup.support import level_id
from tests.auctions.support import Desk
from tests.clearinghouse.accounts import add_account, add_house
from tests.m7site.test_access import NO_REVISION, routes
from tests.members.connections.support import GROUPS, USER
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.webgui.support import agree, hidden_fields, press, text_of
from tests.webgui.test_forms import as_shown
from webgui.common.forms import ActionForm

SUBJECTS = f"/cloud-stream/accounts/{VENDOR}/subjects/"
KEYS = {
    "market-areas": "DE",
    "delivery-areas": "NL",
    "interconnectors": "NL-DE",
    "products": HOUR,
    "contracts": 30,
    "members": "TM001",
    "balancing-groups": "TM001-BG",
    "users": A,
    "clearing-houses": "CCP",
    "clearing-accounts": "OWN",
    "risk-assignments": HOUR,
    "auction-setup/auctions/<": "FRA",
    "auction-setup/portfolios": "TM001-T01",
    "throttling/rules": "TM001",
    "cloud-stream/accounts": VENDOR,
}
"""The record that a route with this beginning is tried with. Any other is tried with the id 1."""
CHANGING = re.compile(r"/(edit|delete|abandon|(de)?activate|suspend|subjects)/$")


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def quantity_limit(rig):
    return rig.results(OPERATOR, "quantity-limits/?period=1")[0]["id"]


def test_every_page_that_changes_a_record_refuses_another_revision_or_none(rig, operator):
    rig.buy(A, 1, 50)
    rig.sell(B, 1, 50)
    rig.operate("PUT", "trading-calendar/", {"enabled": True})
    add_house(rig)
    add_account(rig, "OWN")
    holiday = {"date": "2027-03-01", "name": "Day"}
    keys = KEYS | {
        "auction-setup/auctions/-": level_id(),
        "auction-setup/limits": quantity_limit(rig),
        "cash-limits": rig.limit_id(A),
        "auction-sessions": Desk(rig).id,
        "calendar/holidays": rig.operate("POST", "risk-settings/holidays/", holiday)["id"],
        "trading-calendar": rig.operate("POST", "trading-calendar/holidays/", holiday | {"market_area": "NL"})["id"],
        "volume-limits": rig.operate("POST", "volume-limits/", {"product": HOUR, "max_quantity": 5})["id"],
        "halts/pending": rig.operate(
            "POST", "halts/pending/", {"action": "halt", "scope": "market", "at": "2027-03-01T00:00:00Z"}
        )["id"],
    }
    trader, checked = rig.browser(A), []

    for route in routes(get_resolver().url_patterns):
        # The deletion of auction orders needs orders, and has tests of its own.
        if route.startswith(("api/", "auctions/", "logout")) or NO_REVISION.search(route):
            continue
        key = next((key for start, key in keys.items() if route.startswith(start)), 1)
        url = "/" + re.sub(r"<[^>]*>", str(key), route)
        client = trader if route in ("cash/warning/", "throttling/actions/") else operator
        context = client.get(url).context
        form = context.get("form") if context else None
        if not isinstance(form, ActionForm):
            assert not CHANGING.search(route), f"Give {route} a record to try it with."
            continue
        assert form.shown_record, f"{route} checks no revision."
        typed, before = (
            as_shown(client, url) | {"percent": 50} | dict.fromkeys(("closes_at", "ends_at"), "2027-01-13 10:00"),
            rig.seq,
        )
        for revision in ("999", ""):
            answer = client.post(url, typed | {"revision": revision})
            assert (answer.status_code, rig.seq) == (200, before), route
            assert answer.context["form"].refusal.status == 409, route
        checked.append(route)

    assert len(checked) > 50


def test_a_stale_form_keeps_what_was_typed_and_the_newer_save(rig, operator):
    limit = quantity_limit(rig)
    edit = f"/auction-setup/limits/{limit}/edit/"
    opened = {url: as_shown(operator, url) for url in (SUBJECTS, edit, edit.replace("edit", "delete"))}
    press(operator, SUBJECTS, {"power_orders": ["energy_power_nl"]})
    press(operator, edit, {"value": "41"})

    subjects, value, deletion = (operator.post(url, typed | {"value": "77"}) for url, typed in opened.items())

    assert all("Start again from the present record" in text_of(page) for page in (subjects, value))
    assert 'value="77"' in value.text
    assert re.search(r"Someone else has changed.*press again.*limit of 41.0 MW", text_of(deletion))
    assert rig.get(OPERATOR, f"users/{VENDOR}/subjects/")["subjects"] == ["energy_power_nl"]
    assert rig.get(OPERATOR, f"quantity-limits/{limit}/")["value"] == "41.0"
    assert operator.post(edit.replace("edit", "delete"), hidden_fields(deletion)).status_code == 302


def test_the_form_of_a_deleted_record_shows_what_was_typed(rig, operator):
    limit = quantity_limit(rig)
    url = f"/auction-setup/limits/{limit}/edit/"
    opened = as_shown(operator, url)
    rig.operate("DELETE", f"quantity-limits/{limit}/")

    page = operator.post(url, opened | {"value": "<b>77"})

    assert page.status_code == 404
    assert all(words in page.text for words in ("after you opened the page", "<dt>Limit</dt><dd>&lt;b&gt;77</dd>"))
    assert "<dt>" not in operator.post(url, opened | {"labels": "[1"}).text


@pytest.mark.parametrize(
    ("kind", "record"), [("portfolios", {"member": "TM001"}), ("auctions", HOURS)], ids=["portfolio", "auction"]
)
def test_a_record_that_was_deleted_and_created_again_is_another(rig, operator, kind, record):
    rig.operate("POST", f"{kind}/", record | {"name": "X"})
    urls = [f"/auction-setup/{kind}/X/{verb}/" for verb in ("edit", "delete")]
    opened = {url: as_shown(operator, url) for url in urls}
    rig.operate("DELETE", f"{kind}/X/")
    rig.operate("POST", f"{kind}/", record | {"name": "X"})

    assert all("Someone else has changed" in text_of(operator.post(url, typed)) for url, typed in opened.items())


def test_resuming_does_not_lift_a_newer_halt(rig, operator):
    halt, resume = (f"/halts/{verb}/?scope=area&area=NL" for verb in ("halt", "resume"))
    press(operator, halt)
    opened = hidden_fields(operator.get(resume))
    press(operator, resume)
    press(operator, halt)

    assert "Someone else has changed this halt" in text_of(operator.post(resume, opened))
    assert len(rig.results(A, "halts/")) == 1


@pytest.mark.parametrize("name", ["close", "reopen"])
def test_a_step_of_a_session_does_not_undo_a_newer_gate_closure(rig, operator, name):
    desk = Desk(rig)
    if name == "reopen":
        step(desk, "close")
    url = f"/{desk.path}{name}/"
    opened = hidden_fields(operator.get(url)) | {"closes_at": "2027-01-13 10:00"}
    if name == "close":
        step(desk, "close")
    step(desk, "reopen", {"closes_at": "2027-01-14T10:00:00Z"})
    if name == "reopen":
        rig.move_to(datetime(2027, 1, 12, 20, tzinfo=UTC))
        step(desk, "close")
    before = rig.get(OPERATOR, desk.path)

    assert "Someone else has changed" in text_of(operator.post(url, opened))
    assert rig.get(OPERATOR, desk.path) == before
    assert press(operator, url, {"closes_at": "2027-01-13 10:00"}).status_code == 302


def test_a_choice_for_a_lost_connection_in_another_window_is_not_overwritten(rig):
    trader, url = rig.browser(A), "/account/disconnect-action/"
    opened = hidden_fields(trader.get("/account/"))
    trader.post(url, opened | {"disconnect_action": GROUPS})

    page = trader.post(url, opened | {"disconnect_action": USER}, follow=True)

    assert "changed in another window" in page.text
    assert page.context["disconnect_form"].initial["disconnect_action"] == GROUPS


def test_a_colleagues_cash_warning_is_not_overwritten(rig):
    trader, colleague = rig.browser(A), rig.browser(rig.add_user("COLLEAGUE", Role.TRADER, "TM001"))
    opened = as_shown(trader, "/cash/warning/")
    press(colleague, "/cash/warning/", {"percent": 80})

    assert "Someone else has changed" in text_of(trader.post("/cash/warning/", opened | {"percent": 50}))
    assert as_shown(trader, "/cash/warning/")["percent"] == 80


def test_setting_quantity_limits_names_those_that_it_replaces(rig, operator):
    url, typed = "/auction-setup/limits/-/set/", {"portfolio": "TM001-T01", "bidding_level": "FRA DLH", "value": "9"}
    assert press(operator, url, typed | {"periods": "1-2", "value": "5"}).status_code == 302
    asked = press(operator, url, typed | {"periods": "1-4"})
    assert "This replaces 2 limits: 5.0 MW in periods 1-2." in text_of(asked)
    agree(operator, url, typed | {"periods": "2", "value": "6"})

    again = operator.post(url, typed | hidden_fields(asked) | {"periods": "1-4", "agreed": "on"})

    assert "5.0 MW in period 1, 6.0 MW in period 2. Nothing is saved yet." in text_of(again)


def test_a_deletion_through_the_api_may_name_its_revision(rig):
    paths = [
        f"cash-limits/{rig.limit_id(A)}/",
        f"risk-sets/{rig.operate('POST', 'risk-sets/', {'name': 'Spare', 'parameters': {}})['id']}/",
        f"volume-limits/{rig.operate('POST', 'volume-limits/', {'product': HOUR, 'max_quantity': 5})['id']}/",
    ]
    for path in paths:
        assert rig.request(OPERATOR, "DELETE", f"{path}?revision=2").refusal == (409, 12580), path
        assert rig.request(OPERATOR, "DELETE", f"{path}?revision=1").status == 200, path


def test_a_record_with_no_revision_has_an_etag_for_if_match(rig):
    def send(method, path, body, tag):
        headers = rig.headers(OPERATOR) | {"If-Match": tag}
        return getattr(client, method)(f"/api/v1/{path}", body, "application/json", headers=headers)

    client, limit = rig.browser(None), f"quantity-limits/{quantity_limit(rig)}/"
    rules = {"short": {"window": 10, "l1": 7, "l2": 9, "tolerance": 5, "cooldown": 5}, "long": None}
    for method, path, body in (
        ("put", f"users/{VENDOR}/subjects/", {"subjects": []}),
        ("put", "members/TM001/throttling/", rules),
        ("put", "throttling/rules/defaults/", rules),
        ("patch", limit, {"value": "41"}),
    ):
        tag = client.get(f"/api/v1/{path}", headers=rig.headers(OPERATOR))["ETag"]
        changed = send(method, path, body, f"W/{tag}")
        statuses = [send(method, path, body, sent).status_code for sent in (tag, "junk", changed["ETag"])]
        assert (changed.status_code, statuses) == (200, [409, 409, 200]), path
    assert [send("delete", limit, "", sent).status_code for sent in (tag, changed["ETag"])] == [409, 200]


def test_an_order_that_has_changed_is_shown_anew_before_it_is_deleted(rig, operator):
    order, url = rig.buy(A, 1, 50), "/orders/withdraw/?member=TM001&action=delete&order=1"
    opened = as_shown(operator, url)
    rig.send(A, "modify", id=order["id"], quantity="50")

    refused = text_of(operator.post(url, opened))

    assert re.search("Someone else has changed.*BUY 50.0 MW at 50.00", refused)
    assert rig.states() == ["ACTI"]


def test_the_deletion_of_a_block_names_its_span(rig, operator):
    first, last = (f"2027-01-13 {hours}" for hours in ("10:00-11:00", "12:00-13:00"))
    rig.buy(A, 1, 50, type="BLOCK", restriction="AON", contract=rig.contract(first), last_contract=rig.contract(last))

    assert f"for {first} to {last} in NL" in text_of(
        operator.get("/orders/withdraw/?member=TM001&action=delete&order=1")
    )
