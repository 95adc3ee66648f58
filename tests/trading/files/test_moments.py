from zoneinfo import ZoneInfo

import pytest

from trading.files.moments import instant

LONDON = ZoneInfo("Europe/London")


@pytest.mark.parametrize(("time", "hour"), [("12:30 am", 0), ("12:30 pm", 12), ("1:30 PM", 13), ("13:30", 13)])
def test_a_time_is_read_on_either_clock(time, hour):
    assert instant(f"2027-01-13 {time}", LONDON).hour == hour


@pytest.mark.parametrize("time", ["13:00 am", "0:30 pm"])
def test_a_time_that_mixes_the_two_clocks_is_refused(time):
    with pytest.raises(ValueError, match="not a day with a time"):
        instant(f"2027-01-13 {time}", LONDON)
