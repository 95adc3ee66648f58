"""This module fills the demo exchange at its first start, with the actions that any exchange uses."""

import json
import secrets
from pathlib import Path
from typing import TypedDict

from django.conf import settings

from base.clock import real_now
from base.data_dir import write_private
from base.wire import Amount, convert
from journal.journal import Journal
from markets.gas import CONTINENT_ZONE, NBP_ZONE
from markets.kinds import (
    GAS_DAY_AHEAD,
    GAS_HOUR,
    GAS_INDIVIDUAL_DAY,
    GAS_SATURDAY,
    GAS_SUNDAY,
    GAS_WEEKEND,
    GAS_WITHIN_DAY,
)
from members.directory import SYSTEM, new_token
from members.identity.actions import IdentityChange, change_identity
from members.logins.actions import give_password
from members.logins.passwords import quick_hash
from members.logins.tokens import add_token
from members.roles import Role
from operations import housekeeping
from operations.new_exchange import FIRST_OPERATOR, found
from reference import kinds, records
from reference.change_set import ChangeSet, editing
from reference.kinds.interconnectors import Interconnector
from risk.actions.cash_limits import NewCashLimit, create_limit
from sandbox.demo import auction, auction_history, fees, identities
from sandbox.scenarios.scenario import Scenario
from sandbox.setup import make_sandbox
from stream.subjects import EVERYTHING_OF, grant
from throttling.actions.rules import set_rules
from throttling.schemas import ThrottlingRule, ThrottlingRules

HUBS = {"TTF": "Title Transfer Facility", "THE": "Trading Hub Europe", "NBP": "National Balancing Point"}
AREAS = {  # code: (name, market area)
    "NL": ("Netherlands", "NL"),
    "DE-AMP": ("Germany, Amprion", "DE"),
    "DE-TTG": ("Germany, TenneT", "DE"),
    "BE": ("Belgium", "BE"),
    "FR": ("France", "FR"),
    "GB": ("Great Britain", "GB"),
    **{code: (name, code) for code, name in HUBS.items()},
}
MARKET_AREAS = {"NL": "Netherlands", "DE": "Germany", "BE": "Belgium", "FR": "France", "GB": "Great Britain", **HUBS}
BORDERS = (("NL", "DE"), ("NL", "BE"), ("BE", "FR"), ("FR", "DE"))
BORDERS_CLOSE_MINUTES_BEFORE = 30
CONTINENT = ["NL", "DE-AMP", "DE-TTG", "BE", "FR"]
POWER_PRODUCTS = {  # name: (currency, time zone, minutes, areas)
    "Intraday_Hour_Power": ("EUR", "Europe/Berlin", 60, CONTINENT),
    "Intraday_Quarter_Hour_Power": ("EUR", "Europe/Berlin", 15, CONTINENT),
    "GB_Half_Hour_Power": ("GBP", "Europe/London", 30, ["GB"]),
}
GAS_KINDS = {  # name: (kind, days that a contract is open)
    "Gas_Within_Day": (GAS_WITHIN_DAY, 1),
    "Gas_Day_Ahead": (GAS_DAY_AHEAD, 1),
    "Gas_Weekend": (GAS_WEEKEND, 7),
    "Gas_Saturday": (GAS_SATURDAY, 7),
    "Gas_Sunday": (GAS_SUNDAY, 7),
    "Gas_Individual_Day": (GAS_INDIVIDUAL_DAY, 3),
    "Gas_Hour": (GAS_HOUR, 1),
}
GAS_PRODUCTS = {  # name: (currency, time zone, kind, days that a contract is open, areas)
    prefix + name: (currency, time_zone, kind, days, areas)
    for prefix, currency, time_zone, areas in (
        ("", "EUR", CONTINENT_ZONE, ["TTF", "THE"]),
        ("NBP_", "GBP", NBP_ZONE, ["NBP"]),
    )
    for name, (kind, days) in GAS_KINDS.items()
}
EUR_HALF_HOUR = "Intraday_Half_Hour_Power"
PRODUCTS = (*POWER_PRODUCTS, *GAS_PRODUCTS, EUR_HALF_HOUR)
"""The trading screen opens on the first. The EUR half hours come last, as scripts rely on the others' ids."""
RANGES = {"tick": "0.01", "min_price": "-9999", "max_price": "9999", "lot": "0.1", "max_quantity": "999"}
GAS_RANGES = RANGES | {"tick": "0.001", "min_price": "-999", "max_price": "999"}
MEMBER_NAMES = ["Alder Energy", "Birch Power", "Cedar Trading", "Damson Grid", "Elm Renewables"]
BOT_NAMES = ("Market maker (bot)", "Flexible plant (bot)", "Wind farm (bot)", "Retailer (bot)")
BOTS = dict(zip(housekeeping.BOTS, BOT_NAMES, strict=True))
MAKERS = tuple(BOTS)[:2]
BOT_RULES = ThrottlingRules(short=ThrottlingRule(window=10, l1=10_000, l2=20_000, tolerance=5, cooldown=5))
"""The makers quote a whole day's contracts at the instant at which those open."""
TRADERS = {f"TRADER{n:02}": f"TM{n:03}" for n in range(1, 6)}
OTHER_USERS = {"CLEARING": ("Clearing house", Role.CLEARING), "VENDOR01": ("Data vendor", Role.MARKET_DATA)}
GRID = "GRID"


class Login(TypedDict):
    email: str
    password: str
    token: str


def logins_path() -> Path:
    return Path(settings.DATA_DIR) / "demo-logins.json"


def create(journal: Journal, scenario: Scenario | None = None) -> dict[str, Login]:
    logins = {
        code: Login(email=_email(code), password=f"Demo-{secrets.token_hex(8)}-7", token=new_token())
        for code in (FIRST_OPERATOR, *OTHER_USERS, GRID, *TRADERS)
    }
    hashes = {code: quick_hash(login["password"]) for code, login in logins.items()}
    with journal.turn() as turn:
        make_sandbox(turn, scenario or Scenario())
        found(turn, email=_email(FIRST_OPERATOR), name="Market Operator", password_hash=hashes[FIRST_OPERATOR])
        with editing(turn, actor=SYSTEM) as changes:
            _create_markets(changes)
            for code, (name, role) in OTHER_USERS.items():
                changes.create(kinds.USERS, records.User(code, name, _email(code), role))
            grid = records.User(GRID, "Grid operator", _email(GRID), Role.GRID_OPERATOR, areas=tuple(AREAS))
            changes.create(kinds.USERS, grid)
            companies = [
                *zip(TRADERS.values(), MEMBER_NAMES, TRADERS, strict=True),
                *zip(BOTS, BOT_NAMES, BOTS, strict=True),
            ]
            for number, (member, name, trader) in enumerate(companies, 1):
                create_trading_member(changes, member, name, trader=trader, number=number)
        own = {"name": "Demo Energy Exchange", "mic": "XDEM"} | identities.company("EXCHANGE", 99)
        change_identity(turn, actor=SYSTEM, change=convert(own, IdentityChange))
        for members, limit in ((TRADERS.values(), 1_000_000), (BOTS, 1_000_000_000)):
            for member in members:
                for currency in ("EUR", "GBP"):
                    create_limit(turn, actor=SYSTEM, new=NewCashLimit(member, currency, Amount(limit)))
        for bot in BOTS:  # The traders' members keep the default rules.
            set_rules(turn, actor=SYSTEM, member=bot, rules=BOT_RULES)
        auction.create(turn, traders=TRADERS)
        grant(turn, actor=SYSTEM, user="VENDOR01", subjects=list(EVERYTHING_OF))
        fees.create(turn)
        for code, login in logins.items():
            give_password(turn, user=code, password_hash=hashes[code])
            add_token(turn, actor=SYSTEM, user=code, name="demo", token=login["token"], real_time=real_now())
        # The logins are written before the commit, as an exchange whose logins were lost would be of no use.
        write_private(logins_path(), json.dumps(logins, indent=2) + "\n")
    auction_history.create(journal, traders=TRADERS)
    auction.start_day_ahead(journal)
    return logins


def create_trading_member(changes: ChangeSet, code: str, name: str, *, trader: str, number: int = 0) -> None:
    """Create a member with one balancing group on all products and areas, and one trader.

    With a number, the member and its group get made-up identity codes.
    """
    group = f"{code}-BG"
    codes, eic = (identities.company(code, number), identities.party_eic(group)) if number else ({}, None)
    # A maker's own bid and ask may lie crossed in two areas when their border's capacity rises.
    member = {"code": code, "name": name, "self_trade_prevention": code in MAKERS}
    changes.create(kinds.MEMBERS, convert(member | codes, records.Member))
    changes.create(kinds.GROUPS, records.BalancingGroup(group, name, code, PRODUCTS, tuple(AREAS), eic=eic))
    changes.create(kinds.USERS, records.User(trader, f"Trader at {name}", _email(trader), Role.TRADER, code, (group,)))


def _create_markets(changes: ChangeSet) -> None:
    for code, name in MARKET_AREAS.items():
        changes.create(kinds.MARKET_AREAS, records.MarketArea(code, name, eic=identities.AREA_EICS[code]))
    for code, (name, market_area) in AREAS.items():
        changes.create(
            kinds.DELIVERY_AREAS, records.DeliveryArea(code, name, market_area, eic=identities.AREA_EICS[code])
        )
    for here, there in BORDERS:
        changes.create(
            kinds.INTERCONNECTORS, Interconnector(f"{here}-{there}", here, there, BORDERS_CLOSE_MINUTES_BEFORE)
        )
    for name, power in POWER_PRODUCTS.items():
        _create_power_product(changes, name, *power)
    for name, (currency, time_zone, kind, days, areas) in GAS_PRODUCTS.items():
        terms = {"name": name, "currency": currency, "areas": areas, "time_zone": time_zone, "kind": kind}
        changes.create(kinds.PRODUCTS, convert(terms | {"opens_days_before": days} | GAS_RANGES, records.Product))
    _create_power_product(changes, EUR_HALF_HOUR, "EUR", "Europe/Berlin", 30, CONTINENT)


def _create_power_product(
    changes: ChangeSet, name: str, currency: str, time_zone: str, minutes: int, areas: list[str]
) -> None:
    terms = {"name": name, "currency": currency, "areas": areas, "time_zone": time_zone, "period_minutes": minutes}
    switches = {"cross_border": currency == "EUR", "allows_quotes": True, "allows_indicative": True}
    changes.create(kinds.PRODUCTS, convert(terms | RANGES | switches, records.Product))


def _email(code: str) -> str:
    return f"{code.lower()}@example.com"
