import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from auctions.setup.presets import QUARTERS
from tests.auctions.setup.support import bid, level_id
from tests.support.rig import OPERATOR, A
from tests.webgui.support import agree, errors_of, first_cells, hidden_fields, press, rows_of, text_of

AUCTIONS, PORTFOLIOS, LIMITS = (f"/auction-setup/{name}/" for name in ("auctions", "portfolios", "limits"))


@pytest.fixture
def operator(rig):
    return rig.browser(OPERATOR)


def test_an_auction_from_its_form_to_its_deletion(rig, operator):
    typed = QUARTERS | {"name": "Q", "time_limit_seconds": 60}
    shown = text_of(operator.post(f"{AUCTIONS}-/preview/", typed))
    assert "Wed 2027-01-13 12:00 CET Thu 2027-01-14 00:00 CET to Fri 2027-01-15 00:00 CET 96" in shown
    assert "between 1 and 999" in text_of(operator.post(f"{AUCTIONS}-/preview/", typed | {"period_count": 0}))
    assert [*errors_of(operator.post(f"{AUCTIONS}-/new/", typed | {"min_price": "0.001"}))] == ["min_price"]

    assert "Q Active" in text_of(operator.post(f"{AUCTIONS}-/new/", typed, follow=True))
    assert "Sessions that have opened keep" in text_of(operator.get(f"{AUCTIONS}Q/edit/"))
    edit = typed | hidden_fields(operator.get(f"{AUCTIONS}Q/edit/")) | {"is_throttled": "on"}
    assert [operator.post(f"{AUCTIONS}Q/edit/", edit).status_code for _ in range(2)] == [302, 200]
    level = {"name": "NL", "allows_linear": "on"}
    assert "NL Yes No No" in text_of(operator.post(f"{AUCTIONS}Q/levels/new/", level, follow=True))
    assert "Q Inactive" in text_of(press(operator, f"{AUCTIONS}Q/deactivate/", follow=True))
    assert [row["min_price"] for row in rows_of(operator.get(f"{AUCTIONS}?export=csv"))] == [
        "-500.00",
        "0.00",
        "-500.00",
    ]
    assert first_cells(press(operator, f"{AUCTIONS}Q/delete/", follow=True)) == ["DA", "FRA"]


def test_a_portfolio_from_its_form_to_its_members_page(rig, operator):
    typed = {"name": "P", "is_active": "on", "levels": ["FRA LFS"], "readers": [A], "balancing_group": "TM001-BG"}
    assert operator.post(f"{PORTFOLIOS}-/new/?member=TM001", typed).status_code == 302
    assert "P Active TM001 TM001-BG FRA LFS" in text_of(rig.browser(A).get(PORTFOLIOS))
    assert press(operator, f"{PORTFOLIOS}P/edit/", {"writers": [A], "readers": [A]}).status_code == 302

    assert rig.get(A, "portfolios/P/") == {
        "name": "P", "member": "TM001", "is_active": False, "levels": {}, "rights": {A: "write"}, "revision": 2,
        "balancing_group": None,
    }  # fmt: skip
    assert f"{PORTFOLIOS}?member=TM001" in operator.get("/members/TM001/").text
    assert "Portfolio P" in text_of(operator.get("/audit/"))
    bid("P")
    assert "Orders name portfolio P" in text_of(operator.get(f"{PORTFOLIOS}P/delete/"))
    assert "Orders name bidding level" in text_of(operator.post(f"{AUCTIONS}-/levels/{level_id()}/delete/"))


def test_limits_are_set_and_lifted_by_ranges(operator):
    typed = {"portfolio": "TM001-T01", "bidding_level": "FRA DLH", "value": "7.5"}
    for periods in ("3-1", "x", "40-43"):
        assert [*errors_of(operator.post(f"{LIMITS}-/set/", typed | {"periods": periods}))] == ["periods"]

    operator.post(f"{LIMITS}-/set/", typed | {"periods": "9 - 11, 40"})
    operator.post(f"{LIMITS}-/set/", typed | {"periods": "2"})
    agree(operator, f"{LIMITS}-/lift/", typed | {"periods": "11"})

    assert [row["period"] for row in rows_of(operator.get(f"{LIMITS}?level=DLH&export=csv"))] == ["2", "9", "10", "40"]
    assert [len(first_cells(operator.get(f"{LIMITS}?period={text}"))) for text in ("9", "x", "9" * 30)] == [2, 0, 0]


def test_an_import_does_what_its_preview_showed_or_nothing(rig, operator):
    def send(**more):
        file = SimpleUploadedFile("limits.csv", template + b"TM004-T01,FRA,LFS,1,20\n")
        return operator.post(f"{LIMITS}-/import/", {"file": file, **more})

    template = operator.get(f"{LIMITS}-/import/?template=csv").content
    digest, limit = send().context["preview"].digest, rig.results(OPERATOR, "quantity-limits/?period=1")[0]["id"]
    press(operator, f"{LIMITS}{limit}/edit/", {"value": "30"})

    stale = send(digest=digest)
    assert "changed since the preview" in text_of(stale)
    assert send(digest=stale.context["preview"].digest)["HX-Redirect"] == LIMITS
    assert rig.get(OPERATOR, f"quantity-limits/{limit}/")["value"] == "20.0"
    press(operator, f"{LIMITS}{limit}/delete/")
    assert rig.results(OPERATOR, "quantity-limits/?period=1") == []
