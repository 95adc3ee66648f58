"""Each step of this machine does one random thing to the exchange, and writes down what the answers say happened."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

from base import services
from clearinghouse.statements.tasks import issue_statements
from reference import kinds
from tests.auctions.day_ahead import DayAhead, block, linear
from tests.clearinghouse.record import Bid, Delivery, Fee, Order, Period, Record
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B, C

BERLIN = ZoneInfo("Europe/Berlin")
COLLEAGUE = "TRADER11"
OWNERS = {
    A: ("TM001", "TM001-BG"),
    COLLEAGUE: ("TM001", "TM001-BG2"),
    B: ("TM002", "TM002-BG"),
    C: ("TM003", "TM003-BG"),
}
BIDDERS = {user: OWNERS[user][0] for user in (A, B, C)}
MARKET_AREAS = {"NL": ["NL"], "DE": ["DE-AMP", "DE-TTG"], "GB": ["GB"]}
LEVELS = {"NL": "NL", "DE": "DE-AMP"}
PERIODS = range(81, 87)
"""Bids are for 20:00 to 21:30, so that they share quarter hours with the contracts."""
DEMO_LIMIT, SHORT_OF_CASH = 1_000_000, 12105
ORDER_KINDS = ("LIMIT", "IOC", "FOK", "ICEBERG", "STOP", "BLOCK", "OTC", "OPT", "PNC")
OTHER_SIDE = {"BUY": "SELL", "SELL": "BUY"}


class Machine:
    def __init__(self, rig, chance):
        self.rig, self.chance, self.seen = rig, chance, Counter()
        self._set_up_the_market()
        self.processes = [rig, rig.twin()]
        members = [row["code"] for row in rig.results(OPERATOR, "members/")]
        self.record = Record(rig.clock.at.astimezone(BERLIN).date(), members)
        self.limits = Counter({(member, c): DEMO_LIMIT for member in BIDDERS.values() for c in ("EUR", "GBP")})
        self.contracts, self.orders, self.trades, self.recalled = {}, {}, {}, []
        self.months, self.issued = [self.record.period.month], set()

        # The demo's past session is older than its fees and its cash limits.
        for session in rig.results(OPERATOR, "auction-sessions/?state=published"):
            self._note_executions(session)
        for deal in self.record.deals:
            deal.made = Period(deal.made.month, -1)
        for fee in rig.results(OPERATOR, "fees/"):
            subject = fee["product"] or fee["auction"]
            self.record.fees.append(Fee(fee["id"], subject, None, Fraction(fee["amount"]), self.record.today))
        self._turn_to(self.record.today + timedelta(1))

    def _set_up_the_market(self):
        """One member gets a second balancing group, and operators may register trades."""
        rig, (member, group), products = self.rig, OWNERS[COLLEAGUE], [HOUR, QUARTER, HALF_HOUR]
        areas = [area for own in MARKET_AREAS.values() for area in own]
        rig.create(kinds.GROUPS, code=group, name=group, member=member, products=products, areas=areas)
        rig.add_user(COLLEAGUE, "trader", member, [group])
        rig.lift_rules(*BIDDERS)
        for product in products:
            rig.operate("PATCH", f"products/{product}/", {"allows_opt": True, "allows_pnc": True})

    # These steps are about time and processes.

    def move_to(self, instant):
        self.rig.move_to(instant)
        while self.record.today < instant.astimezone(BERLIN).date():
            self.record.pass_midnight()
        self.months = sorted({*self.months, self.record.period.month})
        if instant.astimezone(BERLIN).hour >= 16:
            self._turn_to(self.record.today + timedelta(1))

    def _turn_to(self, day):
        """Trade the evening of this day from now on, and bid in the session that is open."""

        def contract(product, name, start, minutes):
            start = datetime.combine(day, start, BERLIN)
            key, currency = self.rig.contract(f"{day} {name}", product), "GBP" if product == HALF_HOUR else "EUR"
            self.contracts[key] = Delivery(product, currency, start, start + timedelta(minutes=minutes))
            return key

        self.hours = [contract(HOUR, f"{hour}:00-{hour + 1}:00", time(hour), 60) for hour in (20, 21)]
        quarter = contract(QUARTER, "20:15-20:30", time(20, 15), 15)
        half_hour = contract(HALF_HOUR, "20:00-20:30", time(21), 30)
        self.books = [(self.hours[0], "NL"), (self.hours[0], "DE"), (quarter, "NL"), (half_hour, "GB")]
        self.session = DayAhead(self.rig)

    def restart(self):
        self.rig.restart()

    def other_process(self):
        self.processes.reverse()
        self.rig = self.processes[0]
        services.use(self.rig)

    def issue(self):
        issue_statements()
        self.issued = set(self.months[:-1])

    # These steps are about orders and trades.

    def trade(self):
        for kind in self.chance.sample(ORDER_KINDS, 4):
            self._try_to_trade(kind)

    def _try_to_trade(self, kind):
        """Enter an order of this kind, and one that could meet it. Older orders may get in between."""
        chance, (user, other) = self.chance, self.chance.sample(list(OWNERS), 2)
        first, second = self._opposite_orders(self.books[:2] if kind == "BLOCK" else self.books)
        if kind in ("BLOCK", "OTC", "OPT", "PNC"):
            is_span = first["contract"] == self.hours[0] and (kind == "BLOCK" or chance.random() < 0.5)
            first["last_contract"] = second["last_contract"] = self.hours[1] if is_span else None
        match kind:
            case "LIMIT":
                self._enter(user, first)
                self._enter(chance.choice((user, other, other)), second | {"quantity": self._quantity()})
            case "IOC" | "FOK":
                self._enter(user, first)
                self._enter(other, second | {"restriction": kind, "quantity": self._quantity()})
            case "ICEBERG":
                delta = chance.choice((0, 1)) * (-1 if first["side"] == "BUY" else 1)
                slices = {"peak": first["quantity"], "quantity": 3 * first["quantity"], "peak_price_delta": delta}
                self._enter(user, first | slices | {"type": kind})
                self._enter(other, second | {"quantity": 2 * first["quantity"]})
            case "STOP":
                # The last price leaves only one side open to a stop at this price.
                if not self._trigger_stop(user, other, first, second):
                    self._trigger_stop(user, other, second, first)
            case "BLOCK":
                self._enter(user, first | {"type": kind})
                self._enter(other, second | {"type": kind})
            case "OTC":
                offer = self._enter(user, first | {"type": kind, "counterparty": OWNERS[other][1]})
                if offer.status == 201 and chance.random() < 0.8:
                    self._send(other, "accept_offer", id=offer["id"], area=second["area"])
            case _:
                self._register(kind, {user: first, other: second})

    def _trigger_stop(self, user, other, own, opposite):
        """Enter a stop and an order for it to meet, and trade up or down to its price. Say whether it was accepted."""
        far = {"price": 45 if own["side"] == "BUY" else -45}
        if self._enter(user, own | far | {"type": "STOP", "stop_price": own["price"]}).status != 201:
            return False
        self._enter(other, opposite | far)
        self._enter(other, opposite)
        self._enter(user, own | {"quantity": 50, "restriction": "IOC"})
        return True

    def amend(self):
        """Change some of the active orders, which may make them trade."""
        active = self.rig.results(OPERATOR, "orders/?state=ACTI&page_size=1000")
        for order in self.chance.sample(active, min(4, len(active))):
            changes = self.chance.choice(({"price": self._price()}, {"quantity": self._quantity()}))
            op = self.chance.choice(("modify", "modify", "hibernate", "delete"))
            self._send(order["user"], op, id=order["id"], **(changes if op == "modify" else {}))
            if op == "hibernate" and self.chance.random() < 0.5:
                self._send(order["user"], "activate", id=order["id"])

    def refused_basket(self):
        """The first item trades, and the second cannot, so the trade must leave nothing behind."""
        user, other = self.chance.sample(list(OWNERS), 2)
        first, second = self._opposite_orders(self.books)
        rests = self._enter(user, first).body.get("state") == "ACTI"
        items = [second | {"restriction": "FOK"}, second | {"restriction": "FOK", "quantity": 999}]
        assert self.rig.send(other, "basket", execution="LNKD", items=items).status == 422
        self.seen["refused basket"] += rests

    def recall(self):
        while not (recent := [trade for trade in self._standing() if self._can_be_recalled(trade)]):
            self._try_to_trade("LIMIT")
        trade = self.chance.choice(recent)
        user = self.orders[trade[self.chance.choice(("buy_order", "sell_order"))]][0]
        assert self.rig.send(user, "recall", id=trade["id"]).status == 200
        trade["state"] = "RREQ"
        self.recalled.append(trade)

    def grant_recall(self):
        self._undo(self.recalled.pop(0), "grant_recall")

    def reject_recall(self):
        trade = self.recalled.pop(0)
        trade["state"] = self.rig.send(OPERATOR, "reject_recall", id=trade["id"])["state"]

    def cancel_trade(self):
        while not (standing := [trade for trade in self._standing() if trade["state"] != "RREQ"]):
            self._try_to_trade("LIMIT")
        earlier = [trade for trade in standing if trade["deals"][0].made.month < self.record.period.month]
        self._undo(self.chance.choice(earlier or standing), "cancel_trade")

    def _price(self):
        return Decimal(self.chance.randint(-3, 4) * 1_000 + self.chance.randint(0, 3)) / 100

    def _quantity(self):
        return Decimal(self.chance.randint(1, 90)) / 10

    def _opposite_orders(self, books):
        (contract, market_area), side = self.chance.choice(books), self.chance.choice(list(OTHER_SIDE))
        terms = {"contract": contract, "price": self._price(), "quantity": self._quantity()}
        areas = MARKET_AREAS[market_area]
        return [terms | {"side": own, "area": self.chance.choice(areas)} for own in (side, OTHER_SIDE[side])]

    def _enter(self, user, order):
        return self._send(user, "enter", **order)

    def _send(self, user, op, **fields):
        answer = self.rig.send(user, op, **fields)
        assert answer.status in (200, 201, 422), answer
        if answer.status != 422:
            kind = fields.get("restriction", answer["type"])
            self.orders.setdefault(answer["id"], (user, kind, answer["area"]))
            if answer["trades"]:
                self._note_trades()
        return answer

    def _register(self, kind, orders):
        parties = [{"user": user, "side": order["side"], "area": order["area"]} for user, order in orders.items()]
        terms = {name: value for name, value in orders[parties[0]["user"]].items() if name not in ("side", "area")}
        answer = self.rig.send(OPERATOR, "register_trade", type=kind, orders=parties, **terms)
        assert answer.status in (201, 422), answer
        if answer.status == 201:
            for party in parties:
                self.orders[answer[f"{party['side'].lower()}_order"]] = party["user"], kind, party["area"]
            self._note_trades()

    def _note_trades(self):
        """Read the list, as no answer has the trades of the stops that an order triggers."""
        newest = self.rig.results(OPERATOR, "trades/?first=newest&page_size=30")
        for trade in (trade for trade in reversed(newest) if trade["id"] not in self.trades):
            assert trade["id"] == len(self.trades) + 1
            self.trades[trade["id"]] = trade
            trade["deals"] = []
            for side, kind in (("buy", "bought"), ("sell", "sold")):
                user, order_kind, area = self.orders[trade[f"{side}_order"]]
                terms = self._delivery(trade), kind, trade["quantity"], trade["price"]
                trade["deals"].append(self._add_deal(*OWNERS[user], area, *terms))
                self.seen[order_kind] += 1
            buyer, seller = trade["deals"]
            self.seen["self-trade in a group"] += buyer.group == seller.group
            self.seen["self-trade between groups"] += buyer.member == seller.member and buyer.group != seller.group
            self.seen["trade at a negative price"] += buyer.price < 0

    def _add_deal(self, *terms):
        deal = self.record.add_deal(*terms)
        self.seen["override charged"] += bool(deal.fee and deal.fee.member)
        return deal

    def _delivery(self, row):
        last = self.contracts[row["last_contract"] or row["contract"]]
        return self.contracts[row["contract"]]._replace(end=last.end)

    def _standing(self):
        return [trade for trade in self.trades.values() if not trade["deals"][0].undone]

    def _can_be_recalled(self, trade):
        age = self.rig.clock.at - datetime.fromisoformat(trade["executed_at"])
        return (trade["type"], trade["state"]) == ("BOOK", "ACTI") and age < timedelta(minutes=5)

    def _undo(self, trade, op):
        assert self.rig.send(OPERATOR, op, id=trade["id"], confirm=True).status == 200
        made, now = trade["deals"][0].made, self.record.period
        for deal in trade["deals"]:
            deal.undone = now
        self.seen[f"{op} in {'the same' if made.month == now.month else 'a later'} month"] += 1
        self.seen["credit after a reset"] += made.resets < now.resets

    def note_active_orders(self):
        self.record.active_orders = [
            Order(row["member"], self._delivery(row), row["side"], Fraction(row["quantity"]), Fraction(row["price"]))
            for row in self.rig.results(OPERATOR, "orders/?state=ACTI&page_size=1000")
        ]

    # These steps are about cash limits.

    def reset(self):
        self.rig.operate("POST", "cash-limits/reset/")
        self.record.resets += 1

    def cut_limit(self):
        """Leave nothing to the member that has used the most."""
        self._set_limit(min(BIDDERS, key=lambda user: self._free(BIDDERS[user])), 0)

    def restore_limits(self):
        for user in BIDDERS:
            self._set_limit(user, DEMO_LIMIT)

    def _set_limit(self, user, amount):
        self.rig.set_limit(user, amount)
        self.limits[BIDDERS[user], "EUR"] = amount

    def _free(self, member):
        return self.limits[member, "EUR"] - self.record.consumption()[member, "EUR"]

    # These steps are about the auction.

    def bid(self):
        """Each member sends a curve, which replaces any that it has in that level, and a block."""
        chance, level = self.chance, self.chance.choice(list(LEVELS))
        for user, member in BIDDERS.items():
            where = {"portfolio": f"{member}-T01", "level": level}
            curves = [{"period": period, "points": self._points()} for period in chance.sample(PERIODS, 5)]
            self._submit(user, "linear", linear(curves, **where))
            sign, before = chance.choice((1, -1)), [0] * (chance.choice(PERIODS[:-1]) - 1)
            volumes = [sign * chance.randint(1, 4) for _ in range(2)]
            self._submit(user, "block", block(*before, *volumes, price=sign * chance.randint(-20, 90), **where))

    def withdraw_bid(self):
        bid = self.record.bids.pop(key := self.chance.choice(list(self.record.bids)))
        user = next(user for user, member in BIDDERS.items() if member == bid.member)
        assert self.rig.request(user, "DELETE", f"{self.session.path}{bid.kind}-orders/{key}/").status == 200

    def close(self):
        short = {member for member in BIDDERS.values() if self._free(member) < 0}
        for bid in self.record.bids.values():
            bid.is_left_out = bid.member in short and bid.reserved > 0
            self.seen["bid left out"] += bid.is_left_out
        for step in ("close", "clear"):
            self.rig.operate("POST", f"{self.session.path}{step}/")
        left_out = self.rig.get(OPERATOR, f"{self.session.path}results/")["left_out_orders"]
        assert set(left_out) == {key for key, bid in self.record.bids.items() if bid.is_left_out}

    def reopen(self):
        self.rig.operate("POST", f"{self.session.path}reopen/", {"closes_at": self.rig.clock.at + timedelta(hours=1)})
        for bid in self.record.bids.values():
            bid.is_left_out = False

    def publish(self):
        session = self.rig.operate("POST", f"{self.session.path}publish/")
        self.record.bids = {}
        results = self._note_executions(session)
        self.seen["curve executed"] += any(Fraction(curve["volume"]) for curve in results["curves"])
        self.seen["block bid executed"] += any(Fraction(str(each["ratio"])) for each in results["blocks"])
        self.seen["execution at a negative price"] += any(Fraction(row["price"]) < 0 for row in results["executions"])

    def cancel_session(self):
        self.rig.operate("POST", f"{self.session.path}cancel/")
        self.seen["session cancelled with bids"] += any(bid.reserved for bid in self.record.bids.values())
        self.record.bids = {}

    def replace_session(self):
        self.rig.operate("POST", f"{self.session.path}replace/", {"closes_at": self.rig.clock.at + timedelta(hours=1)})
        self.session = DayAhead(self.rig)

    def _points(self):
        """This curve buys below a price, and sells above it."""
        price, bought, sold = self.chance.randint(-40, 60), self.chance.randint(1, 20), self.chance.randint(1, 20)
        return [[-500, bought], [price, bought], [price, -sold], [4000, -sold]]

    def _submit(self, user, kind, terms):
        bid, bids = Bid(BIDDERS[user], kind, terms), self.record.bids
        place = bid.member, "linear", terms["bidding_level"]
        alike = (key for key, old in bids.items() if (old.member, old.kind, old.terms["bidding_level"]) == place)
        replaced = next(alike, None) if kind == "linear" else None
        needed = bid.reserved - (bids[replaced].reserved if replaced else 0)
        answer = self.session.upload(kind, terms | ({"id": replaced} if replaced else {}), user=user)
        if needed > max(0, self._free(bid.member)):
            assert answer.refusal == (422, SHORT_OF_CASH)
            self.seen["bid refused"] += 1
        else:
            assert answer.status == 201, answer
            bids[answer["orders"][0]["id"]] = bid
            self.seen["bid changed"] += bool(replaced)

    def _note_executions(self, session):
        results = self.rig.get(OPERATOR, f"auction-sessions/{session['id']}/results/")
        for row in results["executions"]:
            period = session["periods"][row["period"] - 1]
            span = (datetime.fromisoformat(period[edge]) for edge in ("start", "end"))
            delivery, member = Delivery(session["auction"], session["currency"], *span), row["member"]
            for kind in ("bought", "sold"):
                if Fraction(row[kind]):
                    area = LEVELS.get(row["bidding_level"])
                    self._add_deal(member, f"{member}-BG", area, delivery, kind, row[kind], row["price"])
        return results

    # These steps are about fees.

    def fee(self):
        self._change_fee(self.chance.choice((HOUR, HOUR, QUARTER, "DA")), None)

    def override(self):
        self._change_fee(self.chance.choice((HOUR, HOUR, "DA")), self.chance.choice(list(BIDDERS.values())))

    def monthly_fee(self):
        self._change_fee("EUR", self.chance.choice((None, None, "TM001")))

    def _change_fee(self, subject, member):
        """Create, replace or delete a fee, from now or from tomorrow."""
        chance, fees, today = self.chance, self.record.fees, self.record.today
        amount = Decimal(chance.choice((0, *chance.sample(range(1, 500_000), 4)))).scaleb(
            -2 if subject == "EUR" else -6
        )
        first = today + timedelta(chance.random() < 0.3)
        alike = [fee for fee in fees if (fee.subject, fee.member) == (subject, member) and fee.last_day >= today]
        old = chance.choice(alike) if alike else None
        if not old:
            last = chance.choice((None, None, first))
            body = {{"EUR": "currency", "DA": "auction"}.get(subject, "product"): subject, "member": member}
            new = self.rig.operate("POST", "fees/", body | {"amount": amount, "valid_from": first, "valid_to": last})
            fees.append(Fee(new["id"], subject, member, Fraction(amount), first, last or date.max))
        elif old.first_day <= today and first <= old.last_day and chance.random() < 0.8:
            new = self.rig.operate("POST", f"fees/{old.id}/replace/", {"amount": amount, "valid_from": first})
            fees.append(Fee(new["id"], subject, member, Fraction(amount), first, old.last_day))
            old.last_day = first - timedelta(1)
            self.seen["fee replaced"] += 1
        else:
            self.rig.operate("DELETE", f"fees/{old.id}/")
            fees.remove(old)
