"""Identity codes on areas, members and groups, and who may read them. The valid codes are published examples."""

import pytest
from stdnum.eu import eic

from members.roles import Role
from reference import kinds
from tests.reference.test_files import counts, export, faults, upload
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import errors_of, text_of
from tests.webgui.test_forms import as_shown

WRONG_DIGIT, MALFORMED = 91000, 102
EIC, LEI, IBAN = "22XWATTPLUS----G", "213800KUD8LAJWSQ9D15", "NL91ABNA0417164300"
OTHER_TYPE = "22AWATTPLUS----"
"""ACER's schema takes no EIC with this third character, so one would spoil a whole REMIT file."""

SPELLINGS = [
    ("eic", " 22xwattplus----g", EIC),
    ("lei", "2138 00kud8 lajwsq9d15", LEI),
    ("acer_code", "a0000123x.de", "A0000123X.DE"),
    ("iban", "nl91 abna\N{NO-BREAK SPACE}0417 1643 00", IBAN),
    ("vat_number", "de 136,695 976", "DE136695976"),
    ("vat_number", "EL 094259216", "EL094259216"),
    ("vat_number", "CHE-107.787.577 IVA", "CHE107787577IVA"),
    ("vat_number", "GB 980 7806 84", "GB980780684"),
    ("vat_number", "NO 995 525 828 MVA", "NO995525828MVA"),
    ("vat_number", "AE 100-1234-5678-9003", "AE100123456789003"),  # The library has no rule for this country.
    ("address", "Dam 1,\r\n\n 1012 JS Amsterdam ", "Dam 1, 1012 JS Amsterdam"),
    ("iban", " ", None),
    ("lei", None, None),
]
FAULTS = [
    ("eic", "22XWATTPLUS----H", WRONG_DIGIT),
    ("lei", "213800KUD8LAJWSQ9D16", WRONG_DIGIT),
    ("iban", "NL92ABNA0417164300", WRONG_DIGIT),
    ("vat_number", "DE136695977", WRONG_DIGIT),
    ("vat_number", "CHE-107.787.578 IVA", WRONG_DIGIT),
    ("eic", "22XWATT", MALFORMED),
    ("eic", OTHER_TYPE + eic.calc_check_digit(OTHER_TYPE), MALFORMED),
    ("lei", "98", MALFORMED),  # Its check digits are right, as 98 leaves 1 when divided by 97.
    ("acer_code", "A0000123X-DE", MALFORMED),
    ("acer_code", "A000012\N{ARABIC-INDIC DIGIT THREE}X.DE", MALFORMED),
    ("vat_number", "136695976", MALFORMED),
    ("vat_number", "ZZ136695976", MALFORMED),
    ("iban", "9" * 10_000, MALFORMED),
    ("address", "x" * 301, MALFORMED),
    ("address", "Dam\0", MALFORMED),
]


def test_a_code_is_stored_compact(rig):
    for field, sent, stored in SPELLINGS:
        rig.operate("PATCH", "members/TM001/", {field: sent})
        assert rig.get(OPERATOR, "members/TM001/")[field] == stored, sent

    entry = rig.results(OPERATOR, "members/TM001/history/")[0]
    assert (entry["action"], entry["old"], entry["new"]) == ("member.changed", {"lei": LEI}, {"lei": None})


def test_a_faulty_code_is_refused_by_its_field_and_changes_nothing(rig):
    before = rig.seq

    for field, sent, code in FAULTS:
        assert rig.refused("PATCH", "members/TM001/", {field: sent, "name": "New"}) == (code, field), sent
    for path in ("market-areas/DE/", "delivery-areas/NL/", "balancing-groups/TM001-BG/", "exchange/"):
        assert rig.refused("PATCH", path, {"eic": "22XWATTPLUS----H"})[1] == "eic", path
    new = rig.request(OPERATOR, "POST", "members/", {"code": "NEW", "name": "New", "eic": "1", "iban": "2"})

    assert ([error["field"] for error in new["errors"]], rig.seq) == (["eic", "iban"], before)


def test_another_spelling_of_a_stored_code_is_no_change(rig):
    rig.change(kinds.MEMBERS, "TM001", iban=IBAN)
    suspended = rig.request("CLEARING", "POST", "members/TM001/suspend/").body

    assert rig.operate("PATCH", "members/TM001/", {"iban": IBAN.lower()}) == suspended


def test_an_areas_eic_alone_needs_no_halt(rig):
    rig.buy(A, 1, 50)

    assert rig.operate("PATCH", "delivery-areas/NL/", {"eic": "10YAT-APG------L"})["eic"] == "10YAT-APG------L"
    assert rig.refused("PATCH", "delivery-areas/NL/", {"eic": None, "name": "Holland"}) == (12676, None)
    assert rig.states() == ["ACTI"]


def test_a_file_sets_codes_and_one_without_their_columns_keeps_them(rig):
    before = rig.get(OPERATOR, "members/TM001/")

    assert counts(upload(rig, "members", "code,name,self_trade_prevention,state\nTM001,Old,false,active")) == (0, 1, 0)
    assert rig.get(OPERATOR, "members/TM001/") == before | {"name": "Old", "revision": before["revision"] + 1}
    assert faults(upload(rig, "members", f"code,lei\nTM001,{LEI}\nTM002,{LEI[:-1]}6")) == [(3, "lei", WRONG_DIGIT)]
    assert counts(upload(rig, "members", f"code,lei,iban\nTM001,{LEI.lower()},")) == (0, 1, 0)

    header, *rows = export(rig, "members").decode("utf-8-sig").splitlines()
    after = rig.get(OPERATOR, "members/TM001/")
    assert header == "code,name,self_trade_prevention,state,eic,lei,acer_code,vat_number,address,iban,m7_code,type"
    assert (after["lei"], after["iban"], after["eic"], LEI in "".join(rows)) == (LEI, None, before["eic"], True)


def test_a_products_newest_column_comes_last(rig):
    header = export(rig, "products").decode("utf-8-sig").splitlines()[0]

    assert header.endswith(",state,needs_clearing_account,m7_code")


@pytest.mark.parametrize(
    "url", ["/members/TM001/", "/balancing-groups/TM001-BG/", "/market-areas/DE/", "/delivery-areas/NL/"]
)
def test_a_form_marks_a_wrong_code_and_the_page_shows_a_right_one(rig, url):
    operator = rig.browser(OPERATOR)
    shown = as_shown(operator, f"{url}edit/")

    refused = operator.post(f"{url}edit/", shown | {"eic": "22XWATTPLUS----H"})
    saved = operator.post(f"{url}edit/", shown | {"eic": EIC.lower()}, follow=True)

    assert errors_of(refused) == {"eic": '"EIC" has a wrong check digit. Look for a typing error.'}
    assert f"EIC {EIC}" in text_of(saved)


def test_a_trader_reads_its_own_user_groups_and_member_and_no_others(rig):
    rig.create(kinds.GROUPS, code="OTHER", name="Other", member="TM001")
    colleague = rig.add_user("me", Role.TRADER_READ_ONLY, "TM001", ["OTHER"])
    rig.change(kinds.MEMBERS, "TM001", iban=IBAN, address="<b>Dam</b>")

    def codes(user, path):
        return [row["code"] for row in rig.results(user, path)]

    for path in (f"users/{A}/", "balancing-groups/TM001-BG/", "members/TM001/"):
        assert rig.get(A, path) == rig.get(OPERATOR, path)
        assert {rig.request(user, "GET", path).status for user in (B, "VENDOR01")} == {403}
    for path in (f"users/{B}/", "users/NOBODY/", "balancing-groups/OTHER/", "members/TM002/", "members/"):
        assert rig.request(A, "GET", path).refusal == (403, 100), path
    assert (codes(A, "users/"), codes(A, "users/?member=TM002"), codes(A, "users/?q=TRADER02")) == ([A], [], [])
    assert (codes(A, "balancing-groups/"), codes(colleague, "balancing-groups/")) == (["TM001-BG"], ["OTHER"])
    assert [rig.get(user, "users/me/")["code"] for user in (A, "VENDOR01", OPERATOR)] == [A, "VENDOR01", "me"]
    own, other = (rig.browser(user).get("/account/member/") for user in (A, B))
    assert (IBAN in own.text, "&lt;b&gt;Dam" in own.text, IBAN in other.text) == (True, True, False)
