"""Each way in reads dates, times and numbers as the shared parsers do."""

import ast
from datetime import UTC, datetime
from pathlib import Path

import pytest
from django.urls import reverse

from clearinghouse import reader as limit_file
from markets.models import PendingSwitch
from tests.support.rig import HOUR, OPERATOR
from tests.trading.files.support import TEN, faults, file_of, preview, upload
from tests.webgui.support import errors_of


@pytest.mark.parametrize(
    ("contract", "meant"),
    [
        ("1/13/2027 10:00:00 PM", "2027-01-13 22:00-23:00"),
        ("1/13/27 10 AM - 11 AM", TEN),
        ("13.01.27 10:00", TEN),
        ("2027-01-13\N{NO-BREAK SPACE}10:00-11:00", TEN),
        ("13.01.2027\N{NARROW NO-BREAK SPACE}23:00-24:00", "2027-01-13 23:00-24:00"),
    ],
)
def test_an_order_file_names_a_contract_as_a_spreadsheet_saved_it(rig, contract, meant):
    (result,) = upload(rig, file_of((HOUR, contract, "NL,BUY,1,50")))["results"]

    assert result["order"]["contract"] == rig.contract(meant)


def test_an_order_files_other_dates_show_the_order_of_day_and_month(rig):
    tonight = (HOUR, "1/12/2027 22:00", "NL,BUY,1,50", "1/12/27 8:30 PM")

    assert faults(preview(rig, file_of(tonight, more="valid_until")))[0] == (2, "contract", 90212)
    first, _ = upload(rig, file_of(tonight, (HOUR, "1/13/2027 10:00", "NL,BUY,1,50"), more="valid_until"))["results"]
    assert first["order"]["contract"] == rig.contract("2027-01-12 22:00-23:00")
    assert first["order"]["valid_until"] == "2027-01-12T19:30:00Z"


def test_dots_keep_the_day_first_among_a_limit_files_slashes(rig):
    content = b"member,currency,amount,valid_from,valid_to\nTM001,EUR,5,02.03.2027,12/13/2027"

    [change] = rig.operate("POST", "files/cash-limits/?preview=true", content)["changes"]

    assert [change["new"][name] for name in ("valid_from", "valid_to")] == ["2027-03-02", "2027-12-13"]


def test_a_halt_is_scheduled_for_the_day_that_was_meant_or_not_at_all(rig):
    def schedule(at):
        return rig.browser(OPERATOR).post(reverse("halts-schedule"), {"action": "halt", "place": "market", "at": at})

    assert "2027-02-04 or 2027-04-02" in errors_of(schedule("04/02/2027"))["at"]
    assert schedule("02.03.2027").status_code == 302
    assert PendingSwitch.objects.get().at == datetime(2027, 3, 1, 23, tzinfo=UTC)


def test_the_api_takes_a_time_without_seconds(rig):
    assert rig.operate("PATCH", "risk-settings/", {"reset_time": "12:00"})["reset_time"] == "12:00:00"
    assert rig.operate("PATCH", "auctions/FRA/", {"closes_time": "9:30"})["closes_time"] == "09:30:00"
    refused = rig.request(OPERATOR, "PATCH", "risk-settings/", {"reset_time": "12:00+01:00"})
    assert (refused.error["field"], "such as 15:00" in refused.error["message"]) == ("reset_time", True)


def test_an_xml_file_that_declares_another_encoding_than_it_has_is_told_so():
    text = f'<?xml version="1.0" encoding="utf-16"?><LimitFile xmlns="{limit_file.NAMESPACE}" id="F"/>'

    [fault] = limit_file.read(text.encode()).faults

    assert "declares the encoding utf-16, but is not saved in it" in fault.shown.message


def test_no_form_has_one_of_djangos_fields_that_parse_in_their_own_way():
    unfit = {"DateField", "DateTimeField", "TimeField", "DecimalField", "FloatField", "IntegerField"}
    unfit |= {"DateFilter", "DateTimeFilter", "TimeFilter", "NumberFilter"}
    found = [
        f"{path}:{call.lineno}"
        for path in Path(__file__).parents[2].glob("webgui/**/*.py")
        for call in ast.walk(ast.parse(path.read_text()))
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute) and call.func.attr in unfit
        if "HiddenInput" not in ast.unparse(call)
    ]

    assert found == []
