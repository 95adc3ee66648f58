"""The layouts are those of the exports that people use. All prices are made up."""

from datetime import datetime, timedelta

import pytest
from openpyxl import Workbook

from base.units import millionths
from markets import quarters
from sandbox.scenarios import price_file
from sandbox.scenarios.price_file import read_prices
from sandbox.scenarios.scenario import ScenarioError
from tests.sandbox.scenarios.support import utc, written

ALL = ("NL", "DE", "BE", "FR")
ENTSOE = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
)
OLD_ENTSOE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"'


def series(first, minutes, *prices):
    """Give the expected price of each quarter hour, from an instant in UTC."""
    each = [millionths(price) for price in prices for _ in range(minutes // 15)]
    return dict(enumerate(each, quarters.number_of(utc(first))))


@pytest.fixture
def read(tmp_path):
    return lambda *lines: read_prices(written(tmp_path, "\n".join(lines), "prices.csv"))


@pytest.mark.parametrize(
    ("areas", "lines"),
    [
        (ALL, ["start,price", "2026-06-02 00:00,45.5", "2026-06-02 01:00,-3"]),
        (ALL, ["My prices", "", "Time (UTC);EUR/MWh", "01.06.2026 23:00;-3,0049", "01.06.2026 22:00;45,495", ";"]),
        (ALL, ["Date,Time,Price,Note", "2026-06-02,00:00 - 01:00,45.50,a", "2026-06-02,01:00 - 02:00,-3,b"]),
        (ALL, ["timestamp,price", "2026-06-01T22:00:00Z,45.5", "2026-06-02T01:00+02:00,-3"]),
        (["NL", "BE"], ["Start,nl,BE,AT", "2026-06-02,45.5,45.5,1", "2026-06-02 01:00,-3,-3,x"]),
        (
            ["FR"],
            [
                OLD_ENTSOE,
                '"02.06.2026 00:00 - 02.06.2026 01:00","45.50","EUR"',
                '"02.06.2026 01:00 - 02.06.2026 02:00","-3.00","EUR"',
                '"02.06.2026 02:00 - 02.06.2026 03:00","-",""',
            ],
        ),
        (
            ["DE"],
            [
                ENTSOE,
                '"02/06/2026 00:00:00 - 02/06/2026 01:00:00","BZN|DE-LU","Sequence 1","45.50","",""',
                '"02/06/2026 00:00:00 - 02/06/2026 00:15:00","BZN|DE-LU","Sequence 2","99.00","",""',
                '"02/06/2026 00:00:00 - 02/06/2026 01:00:00","BZN|AT","Sequence 1","98.00","",""',
                '"02/06/2026 01:00:00 - 02/06/2026 02:00:00","BZN|AT","Sequence 1","97.00","",""',
                '"02/06/2026 01:00:00 - 02/06/2026 02:00:00","BZN|DE-LU","Sequence 1","-3.00","",""',
            ],
        ),
        (
            ["DE", "NL"],
            [
                "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh];"
                "Niederlande [€/MWh] Berechnete Auflösungen;DE/AT/LU [€/MWh] Originalauflösungen",
                "02.06.2026 00:00;02.06.2026 01:00;45,50;1.001,00;45,50;-",
                "02.06.2026 01:00;02.06.2026 02:00;-3,00;2,00;-3,00;-",
            ],
        ),
        (
            ["BE"],
            [
                "Start date;End date;Belgium [€/MWh] Calculated resolutions",
                "Jun 2, 2026 12:00 AM;Jun 2, 2026 1:00 AM;45.50",
                "Jun 2, 2026 1:00 AM;Jun 2, 2026 2:00 AM;-3.00",
            ],
        ),
        (
            ["DE"],
            [
                "Datum (MEZ),Day Ahead Auktion (DE-LU)",
                ',"Preis (EUR/MWh)"',
                "2026-06-02T00:00+02:00,45.5",
                "2026-06-02T01:00+02:00,-3",
            ],
        ),
        (
            ["NL"],
            [
                "Country,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
                "Netherlands,2026-06-01 22:00:00,2026-06-02 00:00:00,45.5",
                "Netherlands,2026-06-01 23:00:00,2026-06-02 01:00:00,-3",
            ],
        ),
    ],
)
def test_each_layout_gives_the_same_prices(read, areas, lines):
    assert read(*lines) == dict.fromkeys(areas, series("2026-06-01 22:00", 60, "45.5", -3))


@pytest.mark.parametrize("prices", [("1.001,50", "2.325,8"), ("1,001.50", "2,325.8")])
def test_a_thousands_separator_is_read_where_decimals_follow_it(read, prices):
    rows = [f"02.06.2026 0{hour}:00;{price}" for hour, price in enumerate(prices)]

    assert read("Datum von;DE", *rows) == {"DE": series("2026-06-01 22:00", 60, "1001.5", "2325.8")}


def test_a_workbook_may_have_cells_of_dates_and_numbers(tmp_path):
    book = Workbook()
    book.active.append(["Made from the daily results"])
    sheet = book.create_sheet()
    sheet.append(["Delivery start", "FR"])
    for number, price in enumerate([1.234, 50.3 - 50, "n/e"]):
        sheet.append([datetime.fromisoformat("2026-06-02") + timedelta(minutes=15 * number), price])
    book.save(tmp_path / "prices.xlsx")

    assert read_prices(tmp_path / "prices.xlsx") == {"FR": series("2026-06-01 22:00", 15, "1.23", "0.3")}


def test_a_file_may_change_from_hours_to_quarter_hours_at_midnight(read):
    times = ["09-30 22:00", "09-30 23:00", "10-01 00:00", "10-01 00:15"]

    found = read("Start,NL", *(f"2025-{time},{price}" for price, time in enumerate(times)))

    assert found == {"NL": series("2025-09-30 20:00", 60, 0, 1) | series("2025-09-30 22:00", 15, 2, 3)}


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_autumn_repeats_is_taken_in_the_files_order(read, step):
    rows = [f"25.10.2026 {hour}:00;{price}" for price, hour in enumerate([0, 1, 2, *range(2, 24)])]

    assert read("Start;DE", *rows[::step]) == {"DE": series("2026-10-24 22:00", 60, *range(25))}


def test_entsoes_labels_say_which_of_the_repeated_hours_is_meant(read):
    spans = ["02:00:00 (CET) - 25/10/2026 03:00:00", "02:00:00 (CEST) - 25/10/2026 02:00:00 (CET)"]

    found = read(ENTSOE, *(f"25/10/2026 {span},BZN|NL,Without Sequence,{n},," for n, span in enumerate(spans)))

    assert found == {"NL": series("2026-10-25 00:00", 60, 1, 0)}


def test_the_hour_that_spring_skips_may_have_an_empty_row(read):
    rows = [f"29.03.2026 {hour}:00 - ,{'' if hour == 2 else hour},EUR" for hour in range(24)]

    found = read(OLD_ENTSOE, *(row.replace("- ,", "- 30.03.2026 0:00,") for row in rows))

    assert found == {"FR": series("2026-03-28 23:00", 60, 0, 1, *range(3, 24))}


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (
            "06-02 00:00,1|06-02 02:00,2",
            "line 3, column NL: There is no price from 2026-06-02 01:00:00 CEST to .*02:00",
        ),
        (
            "06-02 00:00,1|06-02 00:15,-|06-02 00:30,2|06-02 00:45,2",
            "line 4, column NL: There is no price from .*00:15",
        ),
        ("06-02 23:00,1|06-04 00:00,2", "line 3, column NL: There is no price from 2026-06-03 00:00"),
        ("10-25 01:00,1|10-25 02:00,2|10-25 03:00,3", "line 4, column NL: There is no price from .* 02:00:00 CET"),
        ("06-02 00:00,1|06-02 00:00,2", "line 3, column Start: .* already has a price on line 2"),
        ("10-25 02:00,1|10-25 02:00,2|10-25 02:00,3", "line 4, column Start: .* already has a price on line 3"),
        ("03-29 02:00,1", "line 2, column Start: 2026-03-29 02:00 is skipped when the clocks change"),
        ("06-02 00:10,1", "line 2, column Start: .* is not the start of a quarter hour"),
        ("06-31 00:00,1", "line 2, column Start: .* names a day that does not exist"),
        ("06-02 00:00,4000.01", "line 2, column NL: '4000.01' is outside the auction's range of -500.00 to 4000.00"),
        ("06-02 00:00,NaN", "line 2, column NL: 'NaN' is not a number"),
        ("06-02 00:00,1,5", "line 2, column C: This row has more cells"),
        ("06-02 00:00,-", "has no prices for any of NL, DE, BE, FR"),
        ("|".join(["06-02 00:00,x"] * 12), r"(?s)line 11, [^\n]*\nIt has 2 more faults"),
    ],
)
def test_a_faulty_row_is_named_by_its_line_and_column(read, rows, complaint):
    with pytest.raises(ScenarioError, match=complaint):
        read("Start,NL", *(f"2026-{row}" for row in rows.split("|")))


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ([""], "no column of times"),
        (["2026-06-02 00:00,45.5"], "must be a header such as Start,Price"),
        (["Start,Price"], "line 1: The file has no rows"),
        (["Start,Price (ct/kWh)", "2026-06-02 00:00,4.5"], "no column of prices in EUR/MWh"),
        (["Start,NL (GBP/MWh)", "2026-06-02 00:00,4.5"], "no column of prices in EUR/MWh"),
        (["Start,Price,Currency", "2026-06-02 00:00,4.5,PLN"], "line 2, column Price: This price is in 'PLN'"),
        (["Start,Price,NL", "2026-06-02 00:00,1,2"], "'Price' is one of several columns of prices"),
        (["Start,Time,NL", "2026-06-02 00:00,00:00,2"], "'Start' and 'Time' could both be the start"),
        (["Start,NL,nl", "2026-06-02 00:00,1,2"], "has the column nl more than once"),
        (["Start,Area,Price", "2026-06-02 00:00,,2"], "line 2, column Area: '' is not one of NL, DE, BE, FR"),
        (["Start,Area,Price", "2026-06-02 00:00,AT,2", "2026-06-02 01:00,AT,2"], "has no prices for any of"),
        (["Start,Area,Price", "2026-06-02 00:00,NK,2", "2026-06-02 01:00,NL,2"], "line 2, column Area: 'NK' is not"),
        ([OLD_ENTSOE.replace("FR", "AT"), "02.06.2026 00:00,1,EUR"], r"The prices are for 'BZN\|AT'"),
        (["Start,Price", "02/06/2026 00:00,1"], "line 2, column Start: .* can be read in two ways"),
        (["Start;Price", "02.06.2026 00:00;1.250"], "line 2, column Price: '1.250' may have a thousands separator"),
        (["Start;Price", "02.06.2026 00:00;1.250.00"], "line 2, column Price: '1.250.00' has a thousands separator"),
        (["Start;Price", "02.06.2026 00:00;4.000,01"], "line 2, column Price: '4.000,01' is outside"),
        (["Time (UTC+1),Price", "2026-06-02 00:00,1"], "does not show whether there is summer time"),
        (["Start,Price", "2026-06-02 00:00,1", "2027-07-07 00:00,1"], "span more than 400 days"),
        (['{"prices": []}'], "is JSON, and not a table"),
    ],
)
def test_a_file_that_cannot_be_understood_says_why(read, lines, complaint):
    with pytest.raises(ScenarioError, match=rf"prices\.csv.*{complaint}"):
        read(*lines)


@pytest.mark.parametrize(
    ("owner", "limit", "complaint"), [(price_file, "MAX_ROWS", "2 rows"), (price_file.reader, "MAX_BYTES", "2 bytes")]
)
def test_a_file_past_its_size_is_refused(read, monkeypatch, owner, limit, complaint):
    monkeypatch.setattr(owner, limit, 2)

    with pytest.raises(ScenarioError, match=complaint):
        read("Start,NL", *(f"2026-06-02 0{hour}:00,1" for hour in range(3)))
