"""Files, forms and the trading screen share these parsers."""

from datetime import UTC, date, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from base.parsing import dates, flags, numbers
from base.text import folded, normalized

BERLIN = ZoneInfo("Europe/Berlin")
MARCH_2, FEBRUARY_3 = date(2027, 3, 2), date(2027, 2, 3)


def day_among(text, *others):
    return dates.day(text, dates.orders_shown([text, *others]))


@pytest.mark.parametrize(
    ("texts", "meant"),
    [
        (["2027-03-02"], MARCH_2),
        (["2027/3/2"], MARCH_2),
        (["2027-03-02 00:00:00"], MARCH_2),
        (["02.03.2027"], MARCH_2),
        (["2. 3. 2027"], MARCH_2),
        (["02.03.27"], MARCH_2),
        (["02.03.2027", "1/13/2027"], MARCH_2),
        (["1/13/2027"], date(2027, 1, 13)),
        (["13/1/27", "1/14/27"], date(2027, 1, 13)),
        (["1/13/2027 12:00:00 AM"], date(2027, 1, 13)),
        (["3/3/2027"], date(2027, 3, 3)),
        (["2/3/2027", "1/13/2027", "4/5/2027"], FEBRUARY_3),
        (["2/3/2027", "13/1/2027 10:00"], MARCH_2),
        (["2-3-2027", "13-1-2027"], MARCH_2),
    ],
)
def test_a_day_is_read_where_it_has_one_reading(texts, meant):
    assert day_among(*texts) == meant


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["04/01/2027"], "2027-01-04 or 2027-04-01"),
        (["04-01-2027"], "two ways"),
        (["2/3/2027", "13/1/2027", "1/13/2027"], "two ways"),
        (["2/3/2027", "13.01.2027"], "two ways"),
        (["27-01-13"], "2013-01-27 or 2027-01-13"),
        (["01.13.2027"], "does not exist"),
        (["2027-02-29"], "does not exist"),
        (["2027-03-02 10:00"], "not a date"),
        (["46400"], "not a date"),
    ],
)
def test_any_other_day_is_refused_with_its_cause(texts, cause):
    with pytest.raises(ValueError, match=cause):
        day_among(*texts)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("9:05", time(9, 5)),
        ("12:30 am", time(0, 30)),
        ("12:30 p.m.", time(12, 30)),
        ("3 PM", time(15)),
        ("13:30:01,25", time(13, 30, 1, 250_000)),
    ],
)
def test_a_time_is_read_on_either_clock(text, meant):
    assert dates.time_of_day(text) == meant


@pytest.mark.parametrize("text", ["13:00 am", "0:30 pm", "24:00", "12", "12:60", "12:00Z"])
def test_any_other_time_is_refused(text):
    with pytest.raises(ValueError, match="not a time of day"):
        dates.time_of_day(text)


@pytest.mark.parametrize(
    "text",
    ["13.01.27 22:00", "1/13/2027 10:00:00 PM", "2027-01-13T21:00Z", "2027-01-13 21:00 UTC", "2027-01-13 16:00-0500"],
)
def test_an_instant_is_in_the_zone_unless_it_has_an_offset(text):
    assert dates.instant(text, BERLIN) == datetime(2027, 1, 13, 21, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2027-10-31 02:30", r"\+0200 or \+0100"),
        ("2027-03-28 02:30", "skipped or repeated"),
        ("2027-01-13", "not a day with a time"),
        ("2027-01-13 10:00+25:00", "not a day with a time"),
        ("0001-01-01 00:00", "between the years"),
    ],
)
def test_a_doubtful_instant_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        dates.instant(text, BERLIN)


@pytest.mark.parametrize(
    ("text", "meant"), [("46,50", "46.5"), ("\N{MINUS SIGN}0,125", "-0.125"), ("1.255", "1.255"), ("1250,000", "1250")]
)
def test_a_typed_number_has_either_decimal_mark(text, meant):
    assert numbers.typed_number(text) == Decimal(meant)


@pytest.mark.parametrize("text", ["1.250", "1,250", "1,255", "500.000", "1,250.50", "1 250"])
def test_a_typed_number_that_may_be_grouped_is_refused(text):
    with pytest.raises(ValueError, match="thousands separator"):
        numbers.typed_number(text)


@pytest.mark.parametrize("text", ["25.250", "25,250"])
def test_a_field_with_three_decimals_takes_them_after_either_mark(text):
    assert numbers.typed_number(text, has_three_decimals=True) == Decimal("25.25")


def test_excels_words_for_yes_and_no_are_read_in_seven_languages():
    words = "TRUE FALSE WAHR FALSCH VRAI FAUX WAAR ONWAAR VERDADERO FALSO VERO FALSO PRAWDA FAŁSZ"

    assert [flags.flag(word) for word in words.split()] == [True, False] * 7
    with pytest.raises(ValueError, match="neither yes nor no"):
        flags.flag("perhaps")


def test_text_is_composed_and_names_are_compared_folded():
    assert normalized("\u202fKo\u0308ln\u00a0Nord\u3000") == "Köln Nord"
    assert folded("MU\u0308LLER\u2009 Straße") == folded("müller STRASSE") != folded("muller strasse")
