"""The kinds of product. A kind decides which contracts a product has."""

from typing import Literal

POWER = "power"
GAS_WITHIN_DAY = "gas_within_day"
GAS_DAY_AHEAD = "gas_day_ahead"
GAS_WEEKEND = "gas_weekend"
GAS_SATURDAY = "gas_saturday"
GAS_SUNDAY = "gas_sunday"
GAS_INDIVIDUAL_DAY = "gas_individual_day"
GAS_HOUR = "gas_hour"

KINDS = {
    POWER: "Power",
    GAS_WITHIN_DAY: "Gas, within-day",
    GAS_DAY_AHEAD: "Gas, day-ahead",
    GAS_WEEKEND: "Gas, weekend",
    GAS_SATURDAY: "Gas, Saturday",
    GAS_SUNDAY: "Gas, Sunday",
    GAS_INDIVIDUAL_DAY: "Gas, individual day",
    GAS_HOUR: "Gas, hours",
}


def commodity_of(kind: str) -> Literal["gas", "power"]:
    return "power" if kind == POWER else "gas"
