"""These functions write numbers, times and names within what the schema's types allow."""

import hashlib
import re
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from base.clock import EPOCH, TICK
from base.units import Cash, Price, Quantity, decimal_text, rounded
from trading.book.order import OWN_ACCOUNT

CURRENCIES = frozenset(
    {"BGN", "CHF", "CZK", "DKK", "EUR", "GBP", "GBX", "HRK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK", "USD"}
)
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")


@lru_cache(maxsize=16_384)
def number(millionths: int) -> str:
    """The schema allows five decimals, so a sixth is rounded."""
    return decimal_text(rounded(millionths, 10) * 10, min_decimals=1)


def currency(code: str) -> str:
    return code if code in CURRENCIES else "OTH"


def instant(microseconds: int) -> str:
    seconds, fraction = divmod(microseconds, 1_000_000)
    return f"{_second(seconds)}.{fraction:06d}Z"


@lru_cache(maxsize=131_072)
def _second(seconds: int) -> str:
    return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}"


def instant_of(at: datetime) -> str:
    return instant((at - EPOCH) // TICK)


def local_span(start: datetime, end: datetime, zone: ZoneInfo) -> tuple[str, str, str, str]:
    """Give a delivery's first and last day, and its start and end time. Offsets tell a repeated hour's halves apart."""
    first, last, after = (at.astimezone(zone).isoformat() for at in (start, end - TICK, end))
    return first[:10], last[:10], first[11:], after[11:] if after[:10] == last[:10] else f"24:00:00{after[19:]}"


@lru_cache(maxsize=4_096)
def token(name: str, length: int) -> str:
    """Fit a name into an identifier. One that has to be altered ends in its hash, so that two stay apart."""
    plain = _NOT_IN_A_NAME.sub("_", name)
    if plain == name and len(name) <= length:
        return name
    return f"{plain[: length - 7]}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


@lru_cache(maxsize=4_096)
def trader(user: str) -> str:
    """A user's code may have dots, which the schema forbids. No code has a space, so spaces take their place."""
    code = _NOT_IN_A_NAME.sub(" ", user) or "unknown"
    return f"<traderID><traderIdForOrganisedMarket>{code}</traderIdForOrganisedMarket></traderID>"


def capacity(account_type: str | None = None) -> str:
    """A clearing account's types have the same letters as the schema's trading capacities."""
    return f"<tradingCapacity>{account_type or OWN_ACCOUNT}</tradingCapacity>"


def price(amount: Price, in_currency: str) -> str:
    return f"<priceDetails><price>{number(amount)}</price><priceCurrency>{in_currency}</priceCurrency></priceDetails>"


def megawatts(quantity: Quantity, name: str = "quantity") -> str:
    return f"<{name}><value>{number(quantity)}</value><unit>MW</unit></{name}>"


def trade_figures(at_price: Price, quantity: Quantity, energy: int, amount: Cash, in_currency: str) -> str:
    return (
        f"{price(at_price, in_currency)}<notionalAmountDetails><notionalAmount>{number(amount)}</notionalAmount>"
        f"<notionalCurrency>{in_currency}</notionalCurrency></notionalAmountDetails>{megawatts(quantity)}"
        f"<totalNotionalContractQuantity><value>{number(energy)}</value><unit>MWh</unit>"
        "</totalNotionalContractQuantity>"
    )
