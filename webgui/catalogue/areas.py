"""DFS200's rows by area, as `areas.toml` keeps them."""

from functools import cache
from importlib.resources import files
from typing import Literal

import msgspec


class Row(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """DFS200 leaves some rows without a number, a key or an audience."""

    number: int | None = None
    key: str | None = None
    scope: str | None = None
    absent: str | None = None
    """Why it cannot occur here."""


class Area(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    about: str
    built: Literal["whole", "in part", "no"]
    notices: tuple[Row, ...] = ()
    refusals: tuple[Row, ...] = ()


@cache
def areas() -> dict[str, Area]:
    return msgspec.toml.decode(files(__package__).joinpath("areas.toml").read_bytes(), type=dict[str, Area])
