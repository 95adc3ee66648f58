"""Cash limits as CSV and .xlsx. It is 12 January 2027."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from journal import preparing
from tests.clearinghouse.support import limit, send, xml
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import text_of

HEADER = "id,member,currency,amount,valid_from,valid_to,activation,kind"


def table(*rows):
    return "\n".join([HEADER, *rows]).encode()


def upload(rig, content, query=""):
    return rig.request(OPERATOR, "POST", f"files/cash-limits/{query}", content)


def counts(answer):
    assert answer.status == 200, answer
    return answer["created"], answer["changed"], answer["unchanged"]


def places(answer):
    return [(error["line"], error["column"], error["code"]) for error in answer["errors"]]


def export(rig, file_format):
    return Client().get(f"/api/v1/files/cash-limits/?type={file_format}", headers=rig.headers(OPERATOR)).content


def test_rows_change_and_create_limits_once(rig):
    content = table(f"{rig.limit_id(A)},TM001,EUR,500.50", ",TM002,eur,70,,2027-02-28", ",TM003,EUR,9,,,dlyd")
    seq = rig.seq

    assert (counts(upload(rig, content, "?preview=true")), rig.seq) == ((2, 1, 0), seq)
    assert counts(upload(rig, content)) == (2, 1, 0)
    assert [rig.cash(user)["initial"] for user in (A, B, "TRADER03")] == ["500.50", "70.00", "1000000.00"]
    assert counts(upload(rig, content)) == (0, 0, 3)
    rig.pass_time(days=1)
    assert (counts(upload(rig, content)), rig.cash("TRADER03")["initial"]) == ((0, 0, 3), "9.00")


def test_an_export_uploads_again_unchanged(rig):
    send(rig, xml("F", limit("a", "999999999999.99", last="2027-06-30")))
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 5, "activation": "DLYD"})
    stored = len(rig.results(OPERATOR, "cash-limits/"))

    for file_format in ("csv", "xlsx"):
        assert counts(upload(rig, export(rig, file_format))) == (0, 0, stored)
    assert counts(upload(rig, export(rig, "csv").replace(b"DLYD", b"IMDT"))) == (0, 1, stored - 1)
    assert rig.cash(A)["initial"] == "5.00"


def test_every_fault_has_its_line_and_column_and_nothing_is_saved(rig):
    send(rig, xml("F", limit("a")))
    (theirs,) = rig.results(OPERATOR, "cash-limits/?kind=external")
    seq = rig.seq
    rows = [
        ",TM001,EUR,1",
        ",NOBODY,XXX,0.001,2027-03-02,2027-03-01",
        f"{theirs['id']},TM001,EUR,101",
        f"{rig.limit_id(A)},TM002,EUR,1",
        f"{10**30},TM001,EUR,1",
        ",TM001,EUR,2,,,,external",
        ",TM001,EUR,3,soon,,later",
        ",TM001,EUR,",
        ",TM001,EUR,4,2027-01-11",
    ]

    answer = upload(rig, table(*rows))

    assert (answer.status, rig.seq) == (422, seq)
    assert [place[:2] for place in places(answer)] == [
        *((3, column) for column in ("member", "currency", "amount", "valid_to")),
        (4, "amount"),
        (5, "member"),
        (6, "id"),
        (7, "kind"),
        (8, "valid_from"),
        (8, "activation"),
        (9, "amount"),
        (10, "valid_from"),
    ]
    assert places(answer)[4][2] == 90023
    assert places(upload(rig, table(*(f",TM001,EUR,{n}" for n in range(19))))) == [(20, "member", 90021)]


def test_a_date_is_read_only_where_it_has_one_reading(rig):
    def first_day(first, last=""):
        answer = upload(rig, table(f",TM001,EUR,1,{first},{last}"), "?preview=true")
        return answer["changes"][0]["new"]["valid_from"] if answer.status == 200 else answer.error["message"]

    assert {first_day("2027/3/2"), first_day("02.03.2027"), first_day("2/3/2027", "31/12/2027")} == {"2027-03-02"}
    assert first_day("2/3/2027", "12/31/2027") == "2027-02-03"
    assert "2027-02-03 or 2027-03-02" in first_day("2/3/2027")
    assert "does not exist" in first_day("2027-02-30")


def test_a_breach_needs_confirming(rig):
    rig.buy(A, 2, 50)
    content = table(",TM001,EUR,60")

    breaches = upload(rig, content, "?preview=true")["breaches"]
    assert breaches == [{"member": "TM001", "currency": "EUR", "current": "-40.00"}]
    assert (upload(rig, content).refusal, rig.states()) == ((409, 90022), ["ACTI"])
    assert (upload(rig, content, "?confirm=true")["breaches"], rig.states()) == (breaches, ["HIBE"])


def test_the_page_breaches_nobody_whom_its_preview_did_not_name(rig, monkeypatch):
    def submit(previewed=None):
        digest = {"digest": previewed.context["preview"].digest} if previewed else {}
        return client.post("/cash-limits/-/import/", {"file": SimpleUploadedFile("limits.csv", content)} | digest)

    client, content = rig.browser(OPERATOR), table(",TM001,EUR,60", ",TM002,EUR,60", ",TM003,EUR,60")
    assert client.get("/cash-limits/-/import/?template=csv").content.decode("utf-8-sig").strip() == HEADER
    rig.buy(A, 2, 50)
    first = submit()
    assert "leaves TM001 at -40.00 EUR, a breach that hibernates 1 active order" in text_of(first)

    rig.buy(B, 2, 50)
    second = submit(first)
    assert ("Nothing was saved" in text_of(second), "TM002 at -40.00" in text_of(second)) == (True, True)

    with monkeypatch.context() as patch:  # An order arrives between the last check and the turn.
        run = preparing.run
        patch.setattr(preparing, "run", lambda *sent: (rig.buy("TRADER03", 2, 50), run(*sent)))
        assert "Nothing was saved" in text_of(submit(second))
    assert rig.states() == ["ACTI"] * 3

    assert submit(submit())["HX-Redirect"] == "/cash-limits/"
    assert rig.states() == ["HIBE"] * 3
