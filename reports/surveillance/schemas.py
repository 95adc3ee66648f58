"""REST takes and gives alerts and the settings of surveillance in these shapes."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import UNSET, Meta, UnsetType

from base.units import price_text, quantity_text
from base.wire import WITHOUT_NUL, Amount, Input
from reports.surveillance import models
from reports.surveillance.detectors.evidence import Action, AlertKind, Fact

MAX_NOTE_CHARACTERS = 2_000
KIND_TITLES = {
    "self_trade": "Self-trade",
    "round_trip": "Round trip",
    "spoofing": "Spoofing",
    "marking_the_close": "Marking the close",
}
AMOUNTS = {"spoofing_quantity": quantity_text, "spoofing_price_move": price_text, "close_price_move": price_text}
"""These settings are stored in millionths, and each is written by this function."""

AlertState: TypeAlias = Literal["open", "closed"]


class Alert(msgspec.Struct):
    id: int
    revision: Annotated[int, Meta(description="It rises with new evidence, and when the alert is closed.")]
    kind: AlertKind
    state: AlertState
    members: Annotated[list[str], Meta(description="The codes of those suspected.")]
    orders: Annotated[list[int], Meta(description="The suspects' orders; for spoofing, those withdrawn.")]
    trades: list[int]
    book: Annotated[str | None, Meta(description="The product, contract and market area. Null if there are several.")]
    raised_at: datetime
    first_at: datetime
    last_at: datetime
    omitted: Annotated[int, Meta(description="How many further facts were not kept as evidence.")]
    closed_at: datetime | None
    closed_by: str | None
    note: str | None


class AlertFact(msgspec.Struct):
    at: datetime
    action: Action
    book: str
    price: str
    quantity: Annotated[str, Meta(description="The MW that were traded, shown or withdrawn.")]
    buyer: str | None
    seller: str | None
    orders: list[int]
    trade: int | None


class AlertWithEvidence(Alert):
    evidence: list[AlertFact]


class AlertClosing(Input, frozen=True):
    note: Annotated[str, Meta(max_length=MAX_NOTE_CHARACTERS, pattern=WITHOUT_NUL)]
    revision: int | None = None


class SurveillanceSettings(msgspec.Struct):
    revision: int
    episode_minutes: int
    round_trip_seconds: int
    round_trip_quantity_percent: int
    round_trip_price_percent: int
    spoofing_quantity: str
    spoofing_seconds: int
    spoofing_ratio: int
    spoofing_price_move: str
    close_minutes: int
    close_move_percent: int
    close_price_move: str


class SurveillanceSettingsChange(Input, frozen=True):
    """What is left out stays. With a revision, that must be the current one."""

    episode_minutes: Annotated[int, Meta(ge=1, le=1_440)] | UnsetType = UNSET
    round_trip_seconds: Annotated[int, Meta(ge=1, le=3_600)] | UnsetType = UNSET
    round_trip_quantity_percent: Annotated[int, Meta(ge=0, le=50)] | UnsetType = UNSET
    round_trip_price_percent: Annotated[int, Meta(ge=0, le=200)] | UnsetType = UNSET
    spoofing_quantity: Amount | UnsetType = UNSET
    spoofing_seconds: Annotated[int, Meta(ge=1, le=600)] | UnsetType = UNSET
    spoofing_ratio: Annotated[int, Meta(ge=1, le=10_000)] | UnsetType = UNSET
    spoofing_price_move: Amount | UnsetType = UNSET
    close_minutes: Annotated[int, Meta(ge=0, le=1_440)] | UnsetType = UNSET
    close_move_percent: Annotated[int, Meta(ge=0, le=1_000)] | UnsetType = UNSET
    close_price_move: Amount | UnsetType = UNSET
    revision: int | None = None


def show_alert(row: models.Alert) -> Alert:
    values = {name: getattr(row, name) for name in Alert.__struct_fields__}
    values |= {name: values[name] or None for name in ("book", "closed_by", "note")}
    return Alert(**values)


def show_with_evidence(row: models.Alert) -> AlertWithEvidence:
    return AlertWithEvidence(**msgspec.structs.asdict(show_alert(row)), evidence=[_show_fact(f) for f in row.facts])


def _show_fact(f: Fact) -> AlertFact:
    amounts = price_text(f.price), quantity_text(f.quantity)
    return AlertFact(f.at, f.action, f.book, *amounts, f.buyer, f.seller, list(f.orders), f.trade)


def show_settings(row: models.Settings) -> SurveillanceSettings:
    values = row.thresholds._asdict()
    values |= {name: write(values[name]) for name, write in AMOUNTS.items()}
    return SurveillanceSettings(revision=row.revision, **values)
