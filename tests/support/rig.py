"""The demo exchange in this process, with a clock that only a test moves."""

import json
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from django.test import Client

from base.wire import convert, encode
from journal.database import snapshot
from journal.models import Event
from journal.queries import head_seq
from m7site.exchange import Exchange
from markets.models import Contract
from members.directory import SYSTEM, Directory, new_token
from members.logins.tokens import add_token
from members.models import User
from operations.verification.market import Verification
from reference.change_set import editing
from reference.kind import fields_of
from reference.kinds import USERS
from risk.schemas import parameter_text
from sandbox.demo import market
from tests.support.clock import StillClock
from tests.support.demo_rows import demo_rows

START = datetime(2027, 1, 12, 15, tzinfo=UTC)
"""16:00 in Berlin and 15:00 in London, when the next day has opened for every product."""
A, B, C = "TRADER01", "TRADER02", "TRADER03"
OPERATOR = "OPERATOR"
HOUR, QUARTER, HALF_HOUR = market.POWER_PRODUCTS
WITHIN_DAY, DAY_AHEAD, WEEKEND, SATURDAY, SUNDAY, INDIVIDUAL_DAY, GAS_HOUR = market.GAS_KINDS


class Answer(NamedTuple):
    status: int
    body: Any

    def __getitem__(self, name):
        return self.body[name]

    @property
    def error(self):
        (error,) = self.body["errors"]
        return error

    @property
    def refusal(self):
        return self.status, self.error["code"]

    @property
    def fills(self):
        return [(trade["quantity"], trade["price"]) for trade in self.body["trades"]]


class Rig:
    def __init__(self, at=START):
        self.clock = StillClock(at)
        self.http = None  # A real client, while a server is running.
        self.restart()

    def restart(self):
        """Forget all that is not in the database."""
        self.exchange = Exchange(self.clock)
        self.journal = self.exchange.journal

    @property
    def services(self):
        return self.exchange, *self.exchange.services

    def open_demo(self):
        """Take up the demo that the database holds."""
        founded = demo_rows.founded[self.clock.now()]
        self.logins = deepcopy(founded.logins)
        market.logins_path().write_text(json.dumps(self.logins))
        self.journal._publish(founded.references)  # They are never changed, only replaced, so tests can share them.
        with self.journal.turn() as turn:  # Loads the market, as a server's start does.
            founded.hand_over(turn)
        open_hours = Contract.objects.filter(product__name=HOUR, state="open").order_by("delivery_start")
        self.hour = open_hours.last().id
        return self

    def twin(self):
        """Another process on the same database."""
        other = Rig(self.clock.at)
        other.clock = self.clock
        other.restart()
        other.logins, other.hour = self.logins, self.hour
        return other

    def pass_time(self, **duration):
        self.move_to(self.clock.at + timedelta(**duration))

    def move_to(self, instant):
        """Move the clock and do what the timers would."""
        self.clock.at = instant
        if not self.exchange.sequencer.is_running:
            self.exchange.tick()
            self.exchange.sequencer.drain()
            self.journal.run_due()

    def act(self, action, actor=SYSTEM, **arguments):
        with self.journal.turn() as turn:
            return action(turn, actor=actor, **arguments)

    def edit(self, method, *arguments, actor=SYSTEM):
        with self.journal.turn() as turn, editing(turn, actor=actor) as register:
            change = getattr(register, method)(*arguments)
        return change.new

    def create(self, kind, **fields):
        return self.edit("create", kind, convert(fields, kind.shape))

    def change(self, kind, key, **fields):
        return self.edit("change", kind, key, fields_of(convert(fields, kind.change_shape)))

    def switch(self, kind, key, action):
        return self.edit("switch", kind, key, action)

    def caller(self, user):
        return self.journal.references[Directory].users[user]

    def add_user(self, code, role, member=None, groups=None):
        groups = groups or ([f"{member}-BG"] if member else [])
        self.create(
            USERS, code=code, name=code, email=f"{code}@example.com", role=role, member=member, balancing_groups=groups
        )
        self.logins[code] = {"token": new_token()}
        self.act(add_token, user=code, name="test", token=self.logins[code]["token"], real_time=START)
        return code

    def contract(self, name, product=HOUR):
        return Contract.objects.get(name=name, product__name=product).id

    def send(self, user, op, /, **fields):
        """An order command through the gateway."""
        ticket = self.exchange.gateway.call(self.caller(user), op, encode(fields))
        return Answer(ticket.status, json.loads(encode(ticket.body)))

    def order(self, side="BUY", quantity="1", price="50", **more):
        return {"contract": self.hour, "area": "NL", "side": side, "quantity": quantity, "price": price} | more

    def buy(self, user, quantity, price, **more):
        return self.send(user, "enter", **self.order("BUY", quantity, price, **more))

    def sell(self, user, quantity, price, **more):
        return self.send(user, "enter", **self.order("SELL", quantity, price, **more))

    def headers(self, user):
        return {"Authorization": f"Bearer {self.logins[user]['token']}"} if user else {}

    def request(self, user, method, path, body=None):
        """Any other call of the REST API."""
        content = body if isinstance(body, bytes) else encode(body) if body is not None else b""
        url = path if path.startswith("http") else f"/api/v1/{path}"
        if self.http:
            response = self.http.request(method, url, content=content, headers=self.headers(user))
        else:
            response = Client().generic(method, url, content, "application/json", headers=self.headers(user))
        return Answer(response.status_code, response.json())

    def operate(self, method, path, body=None):
        """A call by the operator that must succeed."""
        answer = self.request(OPERATOR, method, path, body)
        assert answer.status in (200, 201), answer
        return answer.body

    def refused(self, method, path, body=None):
        """The code and the field with which a call by the operator is refused."""
        error = self.request(OPERATOR, method, path, body).error
        return error["code"], error.get("field")

    def browser(self, user):
        client = Client()
        if user:
            client.force_login(User.objects.get(code=user))
        return client

    def states(self):
        return [order["state"] for order in self.results(OPERATOR, "orders/?page_size=1000")]

    def told(self, user, query=""):
        """The ids of a user's messages, oldest first, without the routine ones and those that each day brings."""
        daily = ("cash_limits_reset", "auction_session_opened", "auction_session_closed")
        path = f"messages/?routine=false&{query.removeprefix('?')}"
        return [m["id"] for m in reversed(self.results(user, path)) if m["key"] not in daily]

    def get(self, user, path):
        answer = self.request(user, "GET", path)
        assert answer.status == 200, answer
        return answer.body

    def results(self, user, path):
        return self.get(user, path)["results"]

    def stored(self, order):
        return self.get(OPERATOR, f"orders/{order['id']}/")

    def book(self, area="NL", contract=None):
        """Bids and asks as (id, quantity, price)."""
        book = self.get("VENDOR01", f"books/{contract or self.hour}/{area}/")
        return [[(o["id"], o["quantity"], o["price"]) for o in book[side]] for side in ("bids", "asks")]

    def cash(self, user, currency="EUR"):
        return next(row for row in self.results(user, "cash/") if row["currency"] == currency)

    def limit_id(self, user, currency="EUR"):
        return next(row["id"] for row in self.results(user, "cash-limits/") if row["currency"] == currency)

    def set_limit(self, user, amount, currency="EUR"):
        path = f"cash-limits/{self.limit_id(user, currency)}/"
        assert self.request(OPERATOR, "PATCH", path, {"amount": amount, "confirm": True}).status == 200

    def set_parameters(self, parameters, set_id=1):
        """Change a risk set, by default the pre-defined one, whatever that breaches."""
        sent = {name: parameter_text(value) for name, value in parameters._asdict().items()}
        return self.request(OPERATOR, "PATCH", f"risk-sets/{set_id}/", {"parameters": sent, "confirm": True})

    def set_rules(self, user, short=None, long=None):
        path = f"members/{self.caller(user).member}/throttling/"
        answer = self.request(OPERATOR, "PUT", path, {"short": short, "long": long})
        assert answer.status == 200, answer

    def lift_rules(self, *users):
        for user in users:
            self.set_rules(user)

    @property
    def seq(self):
        return head_seq()

    def events(self, *, after=0, **filters):
        rows = Event.objects.filter(seq__gt=after, **filters).order_by("seq")
        return [(row.type, json.loads(row.data)) for row in rows]

    def differences(self):
        with snapshot():
            return list(Verification().differences())
