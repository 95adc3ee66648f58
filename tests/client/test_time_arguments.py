"""A wrong instant or duration is refused with its cause, before anything is sent."""

import asyncio
from datetime import datetime

import pytest

from m7client import Rest, Session, play

CALLS = {
    "until": lambda rest, value: play(rest, [], until=value),
    "advance": Rest.advance,
    "sleep_until": lambda rest, value: Session(rest).sleep_until(value),
    "sleep": lambda rest, value: Session(rest).sleep(value),
    "idle": lambda rest, value: Session(rest).idle(value),
}


def call(name, value):
    async def run():
        async with Rest("http://127.0.0.1", "token") as rest:
            pass
        await CALLS[name](rest, value)  # A closed `Rest` can send nothing.

    asyncio.run(run())


@pytest.mark.parametrize("value", [0, 60, "2027-01-12T15:00:00Z"])
@pytest.mark.parametrize("name", CALLS)
def test_a_number_or_a_text_is_refused(name, value):
    with pytest.raises(TypeError, match=f"`{name}` takes a .*, not {value!r}"):
        call(name, value)


@pytest.mark.parametrize("name", ["until", "advance", "sleep_until"])
def test_an_instant_needs_a_time_zone(name):
    with pytest.raises(ValueError, match="needs a time zone"):
        call(name, datetime.fromisoformat("2027-01-12T15:00:00"))
