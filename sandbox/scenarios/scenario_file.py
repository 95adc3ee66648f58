"""This module finds a scenario file and reads its TOML."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from msgspec.structs import asdict

from base.errors import Refusal
from sandbox.scenarios import tables, times
from sandbox.scenarios.scenario import ScenarioError, Weather

MAX_BYTES = 65_536
SHIPPED = Path(__file__).parent / "shipped"


@dataclass(frozen=True)
class ScenarioFile:
    """The times in `top` have yet to be read, as they count from a start that the command line may replace."""

    path: Path
    top: tables.Top
    start: datetime | None
    weather: Weather

    @property
    def prices(self) -> Path | None:
        return self.path.parent / self.top.prices if self.top.prices else None


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def read_scenario(name: str) -> ScenarioFile:
    """Read the file with this path, or else the shipped scenario of this name."""
    path = Path(name)
    if not path.exists() or path.is_dir():
        if name not in shipped_names():
            raise ScenarioError(f"There is no file {name}. The shipped scenarios are {', '.join(shipped_names())}.")
        path = SHIPPED / f"{name}.toml"
    with located(path):
        if not (written := _toml(path)):
            raise ValueError("The file is empty. It needs at least a line such as seed = 1")
        top = tables.converted(written, tables.Top)
    with located(path, "start"):
        start = None if top.start is None else times.start(top.start)
    with located(path, "[weather]"):
        weather = Weather(**asdict(tables.converted(top.weather, tables.Weather)))
    return ScenarioFile(path, top, start, weather)


@contextmanager
def located(path: Path, *place: str) -> Iterator[None]:
    """Say where in the file a fault of this block is."""
    try:
        yield
    except (ValueError, Refusal) as error:
        raise ScenarioError(f"{', '.join([str(path), *place])}: {str(error).removesuffix('.')}.") from None


def _toml(path: Path) -> dict[str, object]:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"The file is larger than the limit of {MAX_BYTES:,} bytes")
    try:
        return tomllib.loads(content.decode("utf-8-sig"), parse_float=Decimal)
    except UnicodeDecodeError:
        raise ValueError("The file is not text in UTF-8, as TOML must be. Save it so") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f'This is not TOML: {error}. Names and times go in quotes, as in at = "14:00"') from None
    except (RecursionError, ArithmeticError):
        raise ValueError("A value is nested too deeply, or is a number out of range") from None
