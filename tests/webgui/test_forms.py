"""The operator's forms and confirmations."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from members.roles import Role
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from tests.webgui.support import agree, errors_of, link, press, text_of


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def as_shown(client, url):
    """What a browser would send if nothing were typed."""
    form = client.get(url).context["form"]
    return {
        field.name: field.value()
        for field in form
        if field.value() is not None and field.value() is not False and not field.field.disabled
    }


def test_a_refused_form_keeps_what_was_typed_and_marks_the_field(rig, operator):
    typed = as_shown(operator, "/products/-/new/") | {
        "name": "Peak",
        "areas": ["NL"],
        "min_price": "10",
        "max_price": "5",
    }

    page = operator.post("/products/-/new/", typed)

    assert errors_of(page) == {"max_price": '"Highest price" must be above "Lowest price".'}
    assert all(part in page.text for part in ('value="Peak"', 'value="5"', 'aria-invalid="true"'))
    assert list(errors_of(operator.post("/products/-/new/", typed | {"max_price": "4,500"}))) == ["max_price"]
    assert operator.post("/products/-/new/", typed | {"max_price": "45,5"}).url == "/products/Peak/"
    assert 'value="45.50"' in operator.get("/products/Peak/edit/").text


@pytest.mark.parametrize(
    "path",
    [
        "members/TM001",
        "balancing-groups/TM001-BG",
        f"users/{A}",
        "users/CLEARING",
        f"products/{HOUR}",
        "contracts/30",
        "market-areas/DE",
        "delivery-areas/NL",
    ],
)
def test_saving_a_form_as_it_is_shown_changes_nothing(rig, operator, path):
    before = rig.seq

    page = operator.post(f"/{path}/edit/", as_shown(operator, f"/{path}/edit/"), follow=True)

    assert ("Nothing was different" in text_of(page), rig.seq) == (True, before)


def test_the_second_of_two_operators_is_told_and_overwrites_nothing(rig, operator):
    url, colleague = "/members/TM001/edit/", rig.browser(rig.add_user("SECOND", Role.OPERATOR))
    opened = as_shown(operator, url)
    colleague.post(url, opened | {"name": "Theirs"})

    for _ in ("first", "pressing Save again"):
        page = operator.post(url, opened | {"name": "Mine"})
        opened["revision"] = page.context["form"]["revision"].value()

        assert all(
            words in text_of(page)
            for words in ("Someone else has changed member TM001", "SECOND", "Alder Energy → Theirs")
        )
        assert 'value="Mine"' in page.text
    assert rig.get(OPERATOR, "members/TM001/")["name"] == "Theirs"


def test_a_dangerous_change_first_says_how_many_orders_it_touches(rig, operator):
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, area="DE-AMP")
    rig.buy(A, 1, 50, state="HIBE")
    rig.buy(B, 1, 50, contract=rig.hour - 1)

    for url, words in {
        "/members/TM001/suspend/": "hibernates 2 active orders",
        "/balancing-groups/TM002-BG/suspend/": "hibernates 1 active order.",
        f"/users/{A}/suspend/": "hibernates 2 active orders",
        f"/products/{HOUR}/deactivate/": "hibernates 3 active orders",
        f"/products/{HOUR}/edit/": "has 4 open orders",
        f"/contracts/{rig.hour}/close/": "deletes 3 open orders",
        f"/contracts/{rig.hour}/edit/": "has 3 open orders",
        "/halts/halt/?scope=market": "hibernates 3 active orders",
        "/halts/halt/?scope=area&market_area=DE": "hibernates 1 active order.",
        f"/halts/halt/?scope=contract&contract={rig.hour}&area=NL": "hibernates 1 active order.",
        "/orders/withdraw/?member=TM001&action=delete": "deletes 3 open orders",
        "/orders/withdraw/?member=TM001&action=hibernate&area=NL": "hibernates 1 active order ",
    }.items():
        assert words in text_of(operator.get(url)), url
    assert rig.states() == ["ACTI", "ACTI", "HIBE", "ACTI"]


def test_a_change_that_cannot_be_made_says_so_and_offers_no_button(operator):
    page = operator.get("/members/TM001/delete/")

    assert "while balancing group TM001-BG refers to it" in text_of(page)
    assert 'id="confirm"' not in page.text


def test_confirming_halts_resumes_and_withdraws(rig, operator):
    rig.buy(A, 1, 50)

    assert "You have halted delivery area NL" in text_of(operator.post("/halts/halt/?scope=area&area=NL", follow=True))
    assert "1 area halted" in rig.browser(A).get("/state/").text
    assert "halted already" in text_of(operator.post("/halts/halt/?scope=area&area=NL"))
    press(operator, "/halts/resume/?scope=area&area=NL")
    press(operator, "/orders/withdraw/?member=TM001&action=delete&order=1")

    assert (rig.states(), rig.results(A, "halts/")) == (["IACT"], [])


def test_a_limit_that_would_breach_is_saved_only_when_confirmed(rig, operator):
    rig.buy(A, 1, 50)
    url = f"/cash-limits/{rig.limit_id(A)}/"
    typed = as_shown(operator, f"{url}edit/") | {"amount": "49.99"}

    for page in (operator.post(f"{url}edit/", typed), press(operator, f"{url}delete/")):
        assert "a breach that hibernates 1 active order" in text_of(page)
    assert rig.states() == ["ACTI"]
    operator.post(f"{url}edit/", typed | {"breach": "on"})

    assert (rig.states(), rig.cash(A)["initial"]) == (["HIBE"], "49.99")
    assert "Someone else has changed" in text_of(operator.post(f"{url}edit/", typed))


def test_a_new_user_is_invited_and_only_a_trader_gets_a_member(rig, operator):
    typed = as_shown(operator, "/users/-/new/?member=TM001") | {"code": "U1", "name": "U", "email": "u1@example.com"}

    assert operator.post("/users/-/new/", typed).url == "/users/U1/"
    assert "/password/set/" in text_of(operator.get("/users/U1/login/"))
    operator.post("/users/-/new/", typed | {"code": "U2", "email": "u2@example.com", "role": "clearing", "invite": ""})

    assert [rig.get(OPERATOR, f"users/{code}/")["balancing_groups"] for code in ("U1", "U2")] == [["TM001-BG"], []]


def test_a_contracts_times_are_the_exchanges_unless_they_have_an_offset(rig, operator):
    typed = {"product": HOUR, "name": "Autumn", "opens_at": "2027-10-01 09:00", "closes_at": "2027-10-30 12:00"}
    typed |= {"delivery_start": "2027-10-31 02:00", "delivery_end": "2027-10-31 06:00"}
    assert list(errors_of(operator.post("/contracts/-/new/", typed))) == ["delivery_start"]

    url = operator.post("/contracts/-/new/", typed | {"delivery_start": "2027-10-31 02:00+01:00"}).url

    contract = rig.get(A, url[1:])
    assert (contract["opens_at"], contract["delivery_start"]) == ("2027-10-01T07:00:00Z", "2027-10-31T01:00:00Z")


def test_an_import_saves_only_what_its_preview_showed(rig, operator):
    def send(**more):
        file = SimpleUploadedFile("members.csv", b"code,name,state\nNEW,New,\nTM001,Renamed,suspended")
        return operator.post("/members/-/import/", {"file": file, **more})

    rig.buy(A, 1, 50)
    preview = send()
    assert "This hibernates 1 active order. Import 1 to create, 1 to change , 0 unchanged." in text_of(preview)
    rig.change(kinds.MEMBERS, "TM001", name="From a colleague")

    again = send(digest=preview.context["preview"].digest)

    assert "changed since the preview" in text_of(again)
    assert "From a colleague → Renamed" in text_of(again)
    assert rig.request(OPERATOR, "GET", "members/NEW/").status == 404
    assert send(digest=again.context["preview"].digest)["HX-Redirect"] == "/members/"
    assert rig.states() == ["HIBE"]


def test_a_limit_that_a_lower_one_overrides_says_so_and_a_thousands_point_is_refused(rig, operator):
    typed = {"member": "TM001", "currency": "EUR", "activation": "IMDT"}
    assert errors_of(operator.post("/cash-limits/new/", typed | {"amount": "250.000"})) == {
        "amount": "'250.000' may have a thousands separator. Write 250000 or 250, whichever is meant."
    }

    page = agree(operator, "/cash-limits/new/", typed | {"amount": "2000000"}, follow=True)
    operator.post("/cash-limits/new/", typed | {"amount": "5", "activation": "DLYD"})
    operator.post("/cash-limits/new/", typed | {"amount": "5", "valid_from": "2027-02-01"})

    assert "2,000,000.00 EUR for TM001 was saved." in text_of(page)
    assert "2,000,000.00 EUR for TM001 does not apply" in text_of(page)
    listed = operator.get("/cash-limits/?member=TM001&currency=EUR").text
    assert re.findall(r'badge severity-\w+">([^<]*)', listed.partition("<tbody")[2]) == [
        "Applies",
        "Overridden",
        "Waiting",
        "Starts later",
    ]


def test_the_buttons_of_the_orders_list_act_on_what_it_shows_or_are_left_out(rig, operator):
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, state="HIBE")
    rig.sell(A, 1, 60)
    rig.buy(A, 1, 50, contract=rig.contract("2027-01-13 12:00-12:15", QUARTER))
    for query in ("", "?area=NL", "?member=TM001&first_day=2027-01-12", "?member=TM001&state=IACT"):
        assert link(operator.get(f"/orders/{query}"), "Delete these orders") is None, query

    operator.post(
        link(operator.get(f"/orders/?user=trader01&side=BUY&state=ACTI&product={HOUR}"), "Delete these orders")
    )

    assert rig.states() == ["IACT", "HIBE", "ACTI", "ACTI"]


def test_a_stale_form_shows_the_colleagues_change_and_not_what_else_happened(rig, operator):
    opened = as_shown(operator, f"/users/{A}/edit/")
    rig.change(kinds.USERS, A, name="Theirs")
    rig.operate("POST", f"users/{A}/tokens/", {"name": "later"})

    assert "→ Theirs" in text_of(operator.post(f"/users/{A}/edit/", opened))
