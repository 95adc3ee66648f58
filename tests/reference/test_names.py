"""Names are compared and searched composed and case-folded, on both databases."""

import unicodedata

import pytest
from django.test import Client

from base.text import folded
from journal.models import AuditEntry
from members.models import Member, User
from members.roles import Role
from reference import kinds
from risk.models import RiskSet
from tests.members.logins.support import browser, is_in
from tests.support.rig import OPERATOR, A


def decomposed(text):
    return unicodedata.normalize("NFD", text)


STORED = {
    "N1": "Müller Energie",
    "N2": decomposed("MÜLLER Gas"),
    "N3": "Große\N{NO-BREAK SPACE}Straße",
    "N4": "İzmir Güç",
    "N5": "ΟΔΟΣ Ενέργεια",
    "N6": decomposed("ŁÓDŹ Prąd"),
    "N7": "Muller  100%_\\",
    "N8": "STRASSE",
    "N9": "İZMİR Gaz\N{NO-BREAK SPACE}".lower(),
}
FOUND = {
    "müller": ["N1", "N2"],
    decomposed("MÜLLER"): ["N1", "N2"],
    "mu": ["N7"],
    "strasse": ["N3", "N8"],
    "STRAẞE": ["N3", "N8"],
    "grosse straße": ["N3"],
    "müller\N{THIN SPACE}energie": ["N1"],
    "İZMİR": ["N4", "N9"],
    "izmir": ["N4", "N9"],
    "İZMIR GÜÇ": ["N4"],
    "οδος ΕΝΈΡΓΕΙΑ": ["N5"],
    "łódź PRĄD": ["N6"],
    "muller 100%_\\": ["N7"],
    "%": ["N7"],
    "m_ller": [],
}


def test_every_search_finds_a_name_in_any_case_and_encoding(rig):
    for code, name in STORED.items():
        rig.create(kinds.MEMBERS, code=code, name=code)
        Member.objects.filter(code=code).update(name=name)  # Version 0.1.0 stored names as they came.
    operator = rig.browser(OPERATOR)

    for wanted, codes in FOUND.items():
        rest = Client().get("/api/v1/members/", {"q": wanted}, headers=rig.headers(OPERATOR)).json()
        assert [row["code"] for row in rest["results"]] == codes, wanted
        for address in ("/members/", "/search/"):
            text = operator.get(address, {"q": wanted}).text
            assert [code for code in STORED if f'href="/members/{code}/"' in text] == codes, (address, wanted)
    exactly = ("müller gas", "müller", "GROSSE STRASSE")
    assert [[row.code for row in Member.objects.filter(name__iexact=name)] for name in exactly] == [["N2"], [], ["N3"]]


def test_the_database_folds_every_letter_as_python_does(rig):
    cased = [char for char in map(chr, range(0x20000)) if char.casefold() != char]
    for start in range(0, len(cased), 20):
        name = "".join(cased[start : start + 20]) + "\N{NO-BREAK SPACE}"
        for stored in (name, decomposed(name)):
            Member.objects.filter(code="TM001").update(name=stored)
            assert Member.objects.filter(name__iexact=folded(name)).exists(), stored


@pytest.mark.parametrize("is_escaped", [False, True])
def test_the_audit_trail_is_searched_alike(rig, is_escaped):
    name = rig.create(kinds.MEMBERS, code="N1", name='MÜLLER "Straße" 🙂').name
    if is_escaped:  # Django writes JSON like this, as in a restore.
        AuditEntry.objects.filter(subject="N1", action="member.created").update(new={"name": name})

    for wanted, is_found in (("müller", True), ('"strasse" 🙂', True), ("u00dc", False), ("muller", False)):
        assert ("member.created" in rig.browser(OPERATOR).get("/audit/", {"q": wanted}).text) == is_found, wanted


@pytest.mark.parametrize("twin", [decomposed("Müller Straße"), "MÜLLER STRASSE", "Müller\N{NO-BREAK SPACE} Straße"])
def test_a_second_member_of_one_name_is_refused_by_file_form_and_rest(rig, twin):
    in_file = rig.request(OPERATOR, "POST", "files/members/", f"code,name\nM1,Müller Straße\nM2,{twin}".encode())
    assert [(error["line"], error["column"]) for error in in_file["errors"]] == [(3, "name")]

    assert rig.create(kinds.MEMBERS, code="M1", name=decomposed("Müller Straße")).name == "Müller Straße"
    form = rig.browser(OPERATOR).post("/members/-/new/", {"code": "M2", "name": twin}).context["form"]

    assert list(form.errors) == ["name"]
    taken = kinds.MEMBERS.taken.code, "name"
    assert rig.refused("POST", "members/", {"code": "M2", "name": twin}) == taken
    assert rig.refused("PATCH", "members/TM001/", {"name": twin}) == taken


@pytest.mark.parametrize(
    ("route", "first", "second"),
    [
        ("market-areas/", {"code": "X1"}, {"code": "X2"}),
        ("delivery-areas/", {"code": "X1", "market_area": "NL"}, {"code": "X2", "market_area": "NL"}),
        ("risk-sets/", {}, {}),
        (f"users/{A}/tokens/", {}, {}),
    ],
)
def test_other_names_are_unique_alike(rig, route, first, second):
    assert rig.operate("POST", route, first | {"name": decomposed("Süd")})["name"] == "Süd"

    for twin in ("SÜD", decomposed("süd")):
        assert rig.refused("POST", route, second | {"name": twin})[1] == "name"


def test_names_that_are_stored_twice_stay_editable(rig):
    sets = [rig.operate("POST", "risk-sets/", {"name": name})["id"] for name in "ab"]
    for code, set_id, name in zip(("TM001", "TM002"), sets, ("Müller", decomposed("Müller")), strict=True):
        Member.objects.filter(code=code).update(name=name)
        RiskSet.objects.filter(id=set_id).update(name=name)

    for code, set_id in zip(("TM001", "TM002"), sets, strict=True):
        assert rig.browser(OPERATOR).get(f"/members/{code}/edit/").status_code == 200
        assert rig.operate("PATCH", f"members/{code}/", {"name": "Müller", "self_trade_prevention": True})
        assert rig.operate("POST", f"members/{code}/suspend/")["state"] == "suspended"
        assert rig.operate("PATCH", f"risk-sets/{set_id}/", {"name": "Müller"})
    still_taken = rig.request(OPERATOR, "POST", "files/members/", "code,name\nTM002,Other\nM3,MÜLLER".encode())
    assert [error["line"] for error in still_taken["errors"]] == [3]
    assert rig.operate("PATCH", "members/TM002/", {"name": "Müller Gas"})["name"] == "Müller Gas"


SPELLINGS = ["ada@müller.example", decomposed("Ada@MÜLLER.example"), "ada@xn--mller-kva.example"]


@pytest.mark.parametrize("stored", SPELLINGS)
def test_an_address_is_one_login_in_every_spelling(rig, stored):
    User.objects.filter(code=A).update(email=stored.lower())

    for typed in SPELLINGS:
        assert is_in(browser(rig, A, username=typed))
        twin = {"code": "TWIN", "name": "Twin", "email": typed, "role": Role.CLEARING}
        assert rig.refused("POST", "users/", twin)[1] == "email"
    for typed in (SPELLINGS * 2)[:5]:
        browser(rig, A, username=typed, password="wrong")
    assert not is_in(browser(rig, A, username=SPELLINGS[2]))
