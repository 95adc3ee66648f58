"""A `Verification` checks orders, trades and cash, and calls the other checks. Run it inside one snapshot."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from itertools import islice
from math import floor
from typing import Any

from django.db.models import Count, Max, Min, QuerySet
from django.db.models.functions import Coalesce

from journal.models import TOPIC, Event, Head
from markets.models import Contract, DeliveryArea, Halt, PendingSweep, TradingHoliday
from members.models import BalancingGroup, User
from operations.verification import auction_cash, clearing, network, phases, positions, statements
from operations.verification.amounts import MILLION, shown
from risk.models import Account, CashLimit, LimitReset, Revaluation, RiskAssignment, RiskSet
from trading.models import Order, PendingWithdrawal, Statistics, Trade

CHUNK = 500
PRUNED = "an event that housekeeping has deleted"
SIDES = {"buy": "BUY", "sell": "SELL"}
UNDONE = ("RGRA", "CNCL")
NO_FIGURES = dict.fromkeys(("last", "last_quantity", "last_at", "high", "low")) | dict.fromkeys(
    ("volume", "trades", "turnover"), 0
)
TOTALS = ("initial", "orders", "trades", "gross_orders", "gross_trades")


class Verification:
    def __init__(self) -> None:
        self._head = Head.objects.get()
        columns = [(model, column) for model in (Order, Trade) for column in ("contract", "last_contract")]
        named = {id_ for model, column in columns for id_ in model.objects.values_list(column, flat=True).distinct()}
        self._contracts = Contract.objects.prefetch_related("product").in_bulk(named - {None})
        self._market_area = dict(DeliveryArea.objects.values_list("code", "market_area"))
        self._member_of_group = dict(BalancingGroup.objects.values_list("code", "member"))
        self._member_of_user = dict(User.objects.values_list("code", "member"))
        self._brokers = set(User.objects.filter(role="broker").values_list("code", flat=True))
        self._predefined = RiskSet.objects.get(is_predefined=True).parameters
        assignments = RiskAssignment.objects.values_list("product", "area", "risk_set__parameters")
        self._assigned: dict[tuple[int, str | None], Any] = {
            (product, area): parameters for product, area, parameters in assignments
        }
        self._reset = LimitReset.objects.latest("id")
        self._revaluation = Revaluation.objects.filter(after_seq=self._reset.after_seq).first()
        self._traded: Counter[int] = Counter()
        self._figures: dict[tuple[int, str], dict[str, Any]] = {}
        self._totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    @property
    def summary(self) -> str:
        orders, trades = (self._counter(name) - self._counter(f"skipped:{name}") for name in ("order", "trade"))
        return f"{orders:,} orders, {trades:,} trades and {self._head.seq:,} events"

    def differences(self) -> Iterator[str]:
        yield from self._numbering()
        yield from self._topics()
        yield from self._trades()
        yield from self._statistics()
        yield from positions.differences()
        yield from network.differences(
            kept_from=self._counter("swept:capacities"), trades_whole_from=self._counter("swept:bots:flows")
        )
        yield from statements.differences()
        yield from self._orders()
        yield from self._places()
        yield from self._keys()
        yield from clearing.differences()
        yield from phases.differences()
        yield from self._standstills()
        yield from auction_cash.differences(self._totals)
        yield from self._cash()

    def _numbering(self) -> Iterator[str]:
        """Housekeeping counts the rows that it deletes, and a restore the ids that it skips."""
        absent = {
            name: self._counter(f"deleted:{name}") + self._counter(f"skipped:{name}") for name in ("order", "trade")
        }
        series: list[tuple[str, QuerySet[Any], int, int, int]] = [
            ("The journal's events", Event.objects.all(), self._head.pruned + 1, self._head.seq, 0),
            ("Orders", Order.objects.all(), 1, self._counter("order"), absent["order"]),
            ("Trades", Trade.objects.all(), 1, self._counter("trade"), absent["trade"]),
        ]
        for name, rows, first, last, explained in series:
            count, low, high = rows.aggregate(count=Count("pk"), low=Min("pk"), high=Max("pk")).values()
            if count + explained != last + 1 - first or (count and not first <= low <= high <= last):
                yield f"{name} have a gap: {count} from {low} to {high}, for {first} to {last}."

    def _counter(self, name: str) -> int:
        return int(self._head.counters.get(name, 0))

    def _topics(self) -> Iterator[str]:
        for topic in (name.removeprefix(TOPIC) for name in self._head.counters if name.startswith(TOPIC)):
            rows, last = Event.objects.filter(topic=topic, topic_seq__gt=0), self._head.last_in(topic)
            count, low, high = rows.aggregate(
                count=Count("topic_seq", distinct=True), low=Min("topic_seq"), high=Max("topic_seq")
            ).values()
            # A reference cycle has a number for each instrument, and for its start and its end.
            cycles = rows.filter(type="cycle").values_list("topic_seq", "data").iterator()
            extra = {number: json.loads(data)["count"] + 1 for number, data in cycles}
            first = 1 if not self._head.pruned else low - extra.get(low, 0) if count else last + 1
            if count + sum(extra.values()) != last + 1 - first or (count and high != last):
                yield f"The public events of {topic} have a gap: {count} from {low} to {high}, for {first} to {last}."

    def _trades(self) -> Iterator[str]:
        for trades, announced in self._with_events(
            self._whole(Trade).annotate(told=Coalesce("changed_seq", "seq")).order_by("id"), "told"
        ):
            orders = Order.objects.in_bulk([trade[f"{side}_order_id"] for trade in trades for side in SIDES])
            for trade in trades:
                name, contract = f"Trade {trade['id']}", self._contracts.get(trade["contract_id"])
                yield from _against_event(
                    name, trade, announced.get(trade["told"]), ("id", "state"), ("price", "quantity")
                )
                if contract is None or not contract.opens_at <= trade["executed_at"] < contract.closes_at:
                    yield f"{name} was not made while its contract was open."
                    continue
                yield from self._span(name, trade)
                is_plain = trade["type"] == "BOOK" and not trade["last_contract_id"]
                if is_plain and trade["state"] not in UNDONE and trade["buy_member_id"] != trade["sell_member_id"]:
                    self._count(trade)
                for side, word in SIDES.items():
                    order, member, area = (trade[f"{side}_{part}_id"] for part in ("order", "member", "area"))
                    self._traded[order] += trade["quantity"]
                    row = orders.get(order)
                    if not row or (row.side, row.member_id, row.area_id, row.contract_id, row.last_contract_id) != (
                        word,
                        member,
                        area,
                        contract.id,
                        trade["last_contract_id"],
                    ):
                        yield f"{name} does not fit its {side} order {order}."
                    totals = self._totals[member, contract.product.currency]
                    if trade["state"] in UNDONE:
                        if trade["seq"] <= self._reset.after_seq < trade["changed_seq"]:
                            totals.update(trades=-trade[f"{side}_value"], gross_trades=abs(trade[f"{side}_value"]))
                    elif trade["seq"] > self._reset.after_seq:
                        value = self._value("trade", side, contract, area, trade)
                        totals.update(trades=value, gross_trades=abs(value))
                        if value != (charged := self._charged(side, contract, area, trade)):
                            yield f"{name} charged its {side} side {shown(charged)}, not {shown(value)}."

    def _charged(self, side: str, contract: Contract, area: str, trade: dict[str, Any]) -> int:
        """What undoing a trade would give back: its stored value, unless a revaluation has replaced that."""
        if self._revaluation is None or trade["seq"] > self._revaluation.until_seq:
            return int(trade[f"{side}_value"])
        own = self._revaluation.parameters[contract.product.name]
        return self._value_by(own.get(area, own[""]), "trade", side, contract, trade)

    def _whole(self, model: Any) -> QuerySet[Any]:
        """Without the rows of the contract that a sandbox is in the middle of dropping."""
        rows: QuerySet[Any] = model.objects.all()
        return rows.exclude(contract=dropping) if (dropping := self._head.counters.get("dropping")) else rows

    def _span(self, name: str, row: dict[str, Any]) -> Iterator[str]:
        first, last = (
            self._contracts.get(row[column] or row["contract_id"]) for column in ("contract_id", "last_contract_id")
        )
        if not first or not last or last.delivery_end - first.delivery_start != timedelta(minutes=row["minutes"]):
            yield f"{name} is not delivered for {row['minutes']} minutes."

    def _count(self, trade: dict[str, Any]) -> None:
        price, quantity = trade["price"], trade["quantity"]
        for area in filter(None, (trade["market_area_id"], trade["other_market_area_id"])):
            own = self._figures.setdefault((trade["contract_id"], area), NO_FIGURES | {"high": price, "low": price})
            own.update(last=price, last_quantity=quantity, last_at=trade["executed_at"])
            own.update(high=max(own["high"], price), low=min(own["low"], price))
            own.update(
                volume=own["volume"] + quantity, trades=own["trades"] + 1, turnover=own["turnover"] + price * quantity
            )

    def _statistics(self) -> Iterator[str]:
        stored: dict[tuple[int, str], Any] = {
            (row["contract_id"], row["market_area_id"]): row for row in self._whole(Statistics).values()
        }
        for key in sorted({*stored, *self._figures}):
            found, expected = stored.get(key, NO_FIGURES), self._figures.get(key, NO_FIGURES)
            if differing := [name for name in NO_FIGURES if str(found[name]) != str(expected[name])]:
                yield f"Contract {key[0]} in {key[1]} has statistics with a wrong {', '.join(differing)}."

    def _orders(self) -> Iterator[str]:
        for orders, announced in self._with_events(self._whole(Order).order_by("id"), "changed_seq"):
            for order in orders:
                name, traded = f"Order {order['id']}", self._traded[order["id"]]
                if (order["filled"], order["quantity"]) != (traded, order["total"] - traded):
                    yield (
                        f"{name} has {shown(order['quantity'])} open and {shown(order['filled'])} filled; "
                        f"its trades leave {shown(order['total'] - traded)} and fill {shown(traded)}."
                    )
                plain = (
                    "id",
                    "revision",
                    "state",
                    "side",
                    "type",
                    "restriction",
                    "last_contract_id",
                    "counterparty_id",
                    "clearing_account_id",
                    "clearing_account_type",
                    "client_order_id",
                    "contract_id",
                    "area_id",
                    "user_id",
                )
                yield from _against_event(
                    name, order, announced.get(order["changed_seq"]), plain, ("price", "quantity")
                )
                contract = self._contracts.get(order["contract_id"])
                yield from self._span(name, order)
                if order["shown"] != order["quantity"] and not 0 < order["shown"] <= min(
                    order["quantity"], order["peak"] or 0
                ):
                    yield f"{name} shows {shown(order['shown'])} of {shown(order['quantity'])}."
                owners = {
                    order["member_id"],
                    self._member_of_group.get(order["group_id"]),
                    order["member_id"]
                    if order["user_id"] in self._brokers
                    else self._member_of_user.get(order["user_id"]),
                }
                is_moved = self._market_area.get(order["area_id"]) != order["market_area_id"]
                if contract is None or len(owners) > 1 or (is_moved and order["state"] != "IACT"):
                    yield f"{name} has a contract, an owner or an area that does not fit."
                elif (order["state"] == "ACTI" and order["type"] not in ("STOP", "OTC", "INDICATIVE")) != (
                    order["priority"] > 0
                ):
                    yield f"{name} is {order['state']} with priority {order['priority']}."
                elif order["state"] != "IACT" and (
                    self._contracts[order["last_contract_id"] or contract.id].state != "open"
                    or contract.state != "open"
                    or order["restriction"] in ("IOC", "FOK")
                    or not order["quantity"]
                ):
                    yield f"{name} should have ended."
                elif order["type"] in ("INDICATIVE", "LIFT") and bool(traded) != (order["type"] == "LIFT"):
                    yield f"{name} is of type {order['type']}, and has traded {shown(traded)}."
                elif order["state"] == "ACTI" and order["type"] != "INDICATIVE":
                    value, traded_value = (
                        self._value(kind, order["side"].lower(), contract, order["area_id"], order)
                        for kind in ("order", "trade")
                    )
                    gross = max(abs(value), abs(traded_value))
                    self._totals[order["member_id"], contract.product.currency].update(orders=value, gross_orders=gross)

    def _places(self) -> Iterator[str]:
        """An order's priority is the number of the event with which it took its place."""
        for orders, announced in self._with_events(Order.objects.filter(priority__gt=0).order_by("id"), "priority"):
            for order in orders:
                name = f"The place of order {order['id']}"
                yield from _against_event(name, order, announced.get(order["priority"]), ("id", "state"), ("price",))

    def _keys(self) -> Iterator[str]:
        """A broker has keys of its own in each group. Its fingerprints are negative, and their upper half names it."""
        keyed = Order.objects.exclude(client_order_id=None)
        for key in keyed.values("member", "client_order_id").annotate(uses=Count("id")).filter(uses__gt=1):
            last: dict[object, Order] = {}
            for later in keyed.filter(member=key["member"], client_order_id=key["client_order_id"]).order_by("id"):
                scope = (later.group_id, later.fingerprint >> 32) if later.fingerprint < 0 else None
                earlier, last[scope] = last.get(scope), later
                if earlier and (earlier.state != "IACT" or later.entered_at - earlier.updated_at < timedelta(days=7)):
                    yield f"Orders {earlier.id} and {later.id} have one client_order_id."

    def _standstills(self) -> Iterator[str]:
        """An order under a halt or a suspension may be active only while that is still being carried out."""
        halts: set[tuple[str | None, int | None]] = set(Halt.objects.values_list("area", "contract"))
        closed = TradingHoliday.objects.filter(is_in_force=True).values_list("market_area__delivery_areas", flat=True)
        halts |= {(area, None) for area in closed if area}
        states = ("member__state", "user__state", "group__state", "contract__product__state")
        rows = Order.objects.filter(state="ACTI").values_list("id", "area", "contract", *states)
        is_swept = not PendingSweep.objects.exists()
        withdrawn = {order for ids in PendingWithdrawal.objects.values_list("order_ids", flat=True) for order in ids}
        for order, area, contract, *owners, product in rows.iterator():
            is_halted = product != "active" or halts & {(None, None), (area, None), (area, contract)}
            if (set(owners) != {"active"} and order not in withdrawn) or (is_halted and is_swept):
                yield f"Order {order} is active under a halt or a suspension."

    def _cash(self) -> Iterator[str]:
        stored: dict[tuple[str, str], Any] = {
            (row["member_id"], row["currency"]): row for row in Account.objects.values()
        }
        valid = defaultdict(list)
        limit: Any
        for limit in CashLimit.objects.filter(is_archived=False).exclude(amount_in_force=None).values():
            key = limit["member_id"], limit["currency"]
            day = max(self._reset.day, stored.get(key, {}).get("chosen_on") or self._reset.day)
            if limit["valid_from_in_force"] <= day <= (limit["valid_to_in_force"] or day):
                valid[key].append((limit["kind"] != "internal", limit["amount_in_force"]))
        for key, limits in valid.items():
            self._totals[key]["initial"] = min(limits)[1]
        if not PendingSweep.objects.exists():
            for member, currency in (key for key, row in stored.items() if row["is_breached"]):
                yield f"The breach of {member} in {currency} is unfinished, and nothing is due to finish it."
        for key in sorted({*stored, *self._totals}):
            for total in TOTALS:
                found, expected = stored[key][total] if key in stored else 0, self._totals[key][total]
                if found != expected:
                    yield f"The cash of {key[0]} in {key[1]} has {total} {shown(found)}, not {shown(expected)}."

    def _value(self, kind: str, side: str, contract: Contract, area: str, row: dict[str, Any]) -> int:
        if not contract.product.cash_limit_enabled:
            return 0
        product = contract.product_id
        parameters = self._assigned.get((product, area)) or self._assigned.get((product, None)) or self._predefined
        return self._value_by(parameters, kind, side, contract, row)

    def _value_by(self, parameters: Any, kind: str, side: str, contract: Contract, row: dict[str, Any]) -> int:
        """DFS170 10.2.1, rounded to a millionth with halves away from zero."""
        price, quantity = Fraction(row["price"], MILLION), Fraction(row["quantity"], MILLION)
        last = self._contracts.get(row["last_contract_id"], contract)
        hours = Fraction((last.delivery_end - contract.delivery_start) // timedelta(seconds=1), 3_600)
        a = Fraction(parameters[f"a_{kind}_{side}_{'negative' if price < 0 else 'positive'}"], 100)
        alpha = Fraction(parameters[f"alpha_{kind}_{side}"], 100)
        value = (a * quantity * price * hours + alpha * quantity * hours) * MILLION
        return floor(abs(value) + Fraction(1, 2)) * (-1 if value < 0 else 1)

    def _with_events(self, rows: QuerySet[Any], column: str) -> Iterator[tuple[list[dict[str, Any]], dict[int, str]]]:
        """Rows in chunks, each with the data of the events that announced them."""
        remaining = rows.values().iterator()
        while chunk := list(islice(remaining, CHUNK)):
            numbers = [row[column] for row in chunk]
            gone = {number: PRUNED for number in numbers if number <= self._head.pruned}
            yield chunk, gone | dict(Event.objects.filter(seq__in=numbers).values_list("seq", "data"))


def _against_event(
    name: str, row: dict[str, Any], event: str | None, plain: tuple[str, ...], amounts: tuple[str, ...]
) -> Iterator[str]:
    """A row must say what clients were told."""
    if event is PRUNED:
        return
    try:
        told = json.loads(event or "")
        differing = [
            column for column in plain if row[column] != told.get(column, told.get(column.removesuffix("_id")))
        ]
        differing += [column for column in amounts if row[column] != Fraction(told[column]) * MILLION]
    except (ValueError, KeyError, AttributeError):
        yield f"{name} has no readable event in the journal."
    else:
        if differing:
            yield f"{name} differs from its event in {', '.join(differing)}."
