"""The exchange's own name, codes and logo, and the command that makes a first token."""

import io
import struct
import zlib
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from base.errors import Refusal
from members.identity.brand import Brand
from members.identity.images import read_logo
from operations.new_exchange import found
from tests.support.rig import OPERATOR, A
from tests.webgui.support import errors_of, text_of
from tests.webgui.test_forms import as_shown

NAME = 'Nørd <Pool> & "Co"'
ESCAPED = "Nørd &lt;Pool&gt; &amp; &quot;Co&quot;"


def png(width=3, height=2, filler=b""):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header, pixels = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0), (b"\0" + b"\x80" * width) * height
    parts = (b"IHDR", header), (b"tEXt", b"a\0" + filler), (b"IDAT", zlib.compress(pixels)), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def jpeg(width=3, height=2):
    """This has a JPEG's segments, but no real pixels."""
    frame = b"\xff\xff\xc0" + struct.pack(">HBHHB", 11, 8, height, width, 1) + b"\x01\x11\0"
    return b"\xff\xd8\xff\xe0\0\x04ab" + frame + b"\xff\xda\0\x08\x01\x01\0\0\x3f\0data\xff\xd9"


@pytest.fixture
def new(empty):
    with empty.journal.turn() as turn:
        found(turn, email="operator@example.com", name="Operator", password_hash="!")
    printed = io.StringIO()
    call_command("create_token", stdout=printed)
    empty.logins = {OPERATOR: {"token": printed.getvalue().removesuffix("\n")}}
    return empty


def test_a_script_names_a_new_exchange_with_the_commands_token(new):
    plain = Client().get("/login/").text
    assert all(part in plain for part in ("Log in · m7site</title>", 'icon.svg" alt=""', ">m7site<"))
    assert Client().get("/logo/").status_code == 404

    named = new.operate("PATCH", "exchange/", {"name": NAME, "mic": "xnor", "iban": "nl91 abna 0417 1643 00"})

    unset = dict.fromkeys(("eic", "lei", "acer_code", "vat_number", "address", "logo"))
    in_m7 = {"m7_code": None, "m7_code_in_effect": "M7"}
    assert named == {"name": NAME, "mic": "XNOR", "iban": "NL91ABNA0417164300", "revision": 2} | unset | in_m7
    assert new.operate("PATCH", "exchange/", named) == named
    for arguments, cause in (((), "has this name"), (("NOBODY",), "no user")):
        with pytest.raises(CommandError, match=cause):
            call_command("create_token", *arguments)


def test_every_page_shows_the_name_and_the_logo_with_no_query(rig):
    other, trader = rig.twin(), rig.browser(A)
    other.journal.refresh()
    rig.operate("PATCH", "exchange/", {"name": NAME})
    logo = rig.operate("POST", "exchange/logo/", png())["logo"]

    with CaptureQueriesContext(connection) as queries:
        login, account, error = Client().get("/login/"), trader.get("/account/"), trader.get("/nothing/")

    assert all(f"· {ESCAPED}</title>" in page.text for page in (login, account, error))
    assert all(f'<img src="{logo}"' in page.text and f">{ESCAPED}</span>" in page.text for page in (login, account))
    assert [query for query in queries if "exchangeidentity" in query["sql"] or "members_logo" in query["sql"]] == []
    assert other.journal.refresh()[Brand].logo == logo


def test_a_faulty_or_stale_change_is_refused_whole(rig):
    before = rig.get(A, "exchange/")

    for change, refusal in (
        ({"name": " "}, (2031, "name")),
        ({"name": "A\nB"}, (102, "name")),
        ({"name": "x" * 101}, (102, "name")),
        ({"name": "New", "mic": "XX"}, (102, "mic")),
        ({"name": "New", "lei": "213800KUD8LAJWSQ9D16"}, (91000, "lei")),
        ({"name": "New", "logo": "https://example.com/a.png"}, (90051, "logo")),
        ({"name": "New", "revision": 1}, (12580, "revision")),
    ):
        assert rig.refused("PATCH", "exchange/", change) == refusal, change
    assert rig.refused("POST", "exchange/logo/?revision=1", png()) == (12580, "revision")
    assert rig.get(A, "exchange/") == before


def test_only_a_whole_and_small_png_or_jpeg_is_a_logo():
    def outcome(content):
        try:
            return read_logo(content).content_type
        except Refusal as refusal:
            return refusal.reason.code

    room = 512 * 1_024 - len(png())
    cut = [image[:end] for image in (png(), jpeg()) for end in range(len(image))]
    others = [b"<svg onload='x'/>", b"GIF89a", png().replace(b"IDAT", b"IDAX"), png(0, 1), jpeg(1, 0), b"\xff\xd8" * 9]

    assert [outcome(image) for image in (png(2_000, 1), png(filler=b"x" * room))] == ["image/png"] * 2
    assert outcome(jpeg(2_000, 2_000)) == "image/jpeg"
    assert {outcome(content) for content in cut + others} == {91001}
    assert {outcome(image) for image in (png(1, 2_001), jpeg(2_001, 1), png(filler=b"x" * (room + 1)))} == {91002}


def test_the_logo_is_served_to_anyone_as_an_image_only(rig):
    first = rig.operate("POST", "exchange/logo/", jpeg())["logo"]
    content = png(filler=b"<script>alert(1)</script>")
    address = rig.operate("POST", "exchange/logo/", content)["logo"]
    assert rig.refused("POST", "exchange/logo/", b"<svg/>") == (91001, "file")
    assert rig.refused("POST", "exchange/logo/", png(2_001, 1)) == (91002, "file")

    served = Client().get(address)

    assert (served.content, served["Content-Type"], served["X-Content-Type-Options"]) == (
        content,
        "image/png",
        "nosniff",
    )
    assert ("sandbox" in served["Content-Security-Policy"], "immutable" in served["Cache-Control"]) == (True, True)
    assert Client().get(first)["Cache-Control"] == "no-cache"
    assert (rig.operate("DELETE", "exchange/logo/")["logo"], Client().get(address).status_code) == (None, 404)
    assert len(rig.results(OPERATOR, f"audit/?action=identity.changed&actor={OPERATOR}")) == 3


def test_the_page_saves_the_fields_and_the_logo_together_or_not_at_all(rig):
    operator = rig.browser(OPERATOR)

    def send(**typed):
        return operator.post("/exchange/", as_shown(operator, "/exchange/") | typed, follow=True)

    assert list(errors_of(send(name="New", logo=SimpleUploadedFile("a.png", b"<svg/>")))) == ["logo"]
    refused = send(iban="NL92ABNA0417164300", logo=SimpleUploadedFile("a.png", png()))
    assert list(errors_of(refused)) == ["iban"]
    assert "choose the logo's file again" in text_of(refused)
    assert "Nothing was different" in text_of(send())

    assert 'class="brand-logo"' in send(name="New", mic="", logo=SimpleUploadedFile("a.svg", png())).text
    assert [rig.get(A, "exchange/")[name] for name in ("name", "mic")] == ["New", None]
    assert 'class="brand-logo"' not in send(removes_logo="on").text
    assert 'href="/exchange/">The exchange' in operator.get("/audit/").text


def test_a_workbook_names_the_exchange_in_its_properties_and_over_each_printed_page(rig):
    rig.operate("PATCH", "exchange/", {"name": "P&G <Power> & Co"})

    book = ZipFile(io.BytesIO(rig.browser(A).get("/trades/?export=xlsx").content))

    def text(part, element):
        return ElementTree.fromstring(book.read(part)).findtext(f".//{{*}}{element}")

    assert text("docProps/app.xml", "Company") == text("docProps/core.xml", "creator") == "P&G <Power> & Co"
    assert text("xl/worksheets/sheet1.xml", "oddHeader").replace("&B&B", "") == "&LP&&G <Power> && Co"


def test_mails_carry_the_exchanges_name(rig, mailoutbox):
    rig.operate("PATCH", "exchange/", {"name": NAME, "address": "Dam 1"})
    rig.add_user("NEW", "clearing")

    rig.operate("POST", "users/NEW/invite/")
    rig.exchange.mailer.send_waiting()

    (mail,) = mailoutbox
    assert (mail.subject, f"invited to {NAME}." in mail.body) == (f"Your invitation to {NAME}", True)
    assert mail.body.endswith(f"\n-- \n{NAME}\nDam 1\n")
    assert mail.message()["From"].endswith("?= <m7site@localhost>")
