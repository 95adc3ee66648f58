"""This module replaces one standing quote with another. Each side takes the path of an ordinary order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from msgspec.structs import replace

from base.errors import Refusal
from base.units import Cash, Price, Quantity
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from risk import checks as risk_checks
from risk.ledger import Ledger
from trading import refusals
from trading.acting_for import ActingFor
from trading.book.order import ACTIVE, BUY, ENDED, QUOTE, SELL, Order
from trading.book.order_book import SIGN
from trading.book.trade import Trade
from trading.brokers import discretion
from trading.commands import Modification, NewOrder
from trading.engine import borders, cash, limits, matching
from trading.engine.contracts import open_contract
from trading.engine.order_store import Change, OrderStore
from trading.engine.withdrawals import Withdrawals
from trading.notices import notifications
from trading.orders import actions, checks, clearing_accounts, drafts, order_types, quote_sides
from trading.orders.actions import Result
from trading.quotes.commands import SentQuote

FIELDS = {BUY: "bid", SELL: "ask"}


class Quoted(NamedTuple):
    """These are a quote's sides after a command. A withdrawn side has ended, and one that never stood is None."""

    bid: Result | None
    ask: Result | None


class _Terms(NamedTuple):
    price: Price
    quantity: Quantity


class Replacement:
    """A refusal may come after a change, so the caller undoes the turn to where it was."""

    def __init__(self, turn: Turn, acting: ActingFor, group: str, sent: SentQuote, *, matches: bool) -> None:
        """Without `matches` the sides are checked and stored but trade nothing, as in a basket's dry run."""
        self._turn, self._acting, self._group, self._sent, self._matches = turn, acting, group, sent, matches
        self._store, self._listing = turn.live_state(OrderStore), turn.reference(Listing)
        self._contract: ListedContract = open_contract(self._listing, sent.contract, now=turn.now)
        self._home = checks.product_area(self._listing, self._contract.product, sent.area).market_area

    def run(self, later: Sequence[SentQuote]) -> Quoted:
        """`later` has the quotes that follow in the message, if they stand or fall with this one."""
        turn, terms = self._turn, self._checked_terms()
        stood = {side: order for side in FIELDS if (order := self._standing(side))}
        kept = {side: order for side, order in stood.items() if side in terms and self._can_stay(order, terms[side])}
        moving = [side for side in terms if side not in kept or self._differs(kept[side], terms[side])]
        if len(moving) == 2 and self._ask_goes_first(kept, terms):
            moving.reverse()
        member = self._acting.member_for(turn, self._group) if terms else self._acting.trader.member
        account = member, self._contract.product.currency
        balance = turn.live_state(Ledger).balance(account)
        self._delete([order for side, order in stood.items() if side not in kept])
        if self._contract.product.cross_border:
            self._delete([order for sent in later for order in self._in_the_way(sent, terms)])

        ids, trades = {side: order.id for side, order in stood.items()}, dict[str, list[Trade]]()
        for side in moving:
            old = self._standing(side)
            new = self._draft(side, old)
            to_come = self._cash_change(new, kept.get(moving[-1]), moving[-1], terms) if side != moving[-1] else 0
            if side == moving[0] and (self._contract.product.cash_limit_enabled or balance.is_breached):
                freed = turn.live_state(Ledger).balance(account).current - balance.current
                needed = self._cash_change(new, old, side, terms) + to_come - freed
                try:
                    risk_checks.cash(balance, account[1], needed=needed)
                except Refusal as refusal:
                    raise discretion.of_limit(turn, new, refusal) from None
            # The ledger holds the other side's change meanwhile, or half a replacement could count as a breach.
            turn.live_state(Ledger).reserve(turn, account, value=to_come, gross=0)
            trades[side], ids[side] = self._admit(old, new, with_cash=any(trades.values())), new.id
            turn.live_state(Ledger).reserve(turn, account, value=-to_come, gross=0)
        matching.settle(turn)
        return Quoted(*(Result(self._store.get(ids[s]), trades.get(s, [])) if s in ids else None for s in FIELDS))

    def _checked_terms(self) -> dict[str, _Terms]:
        """Check the quote as a whole, also if it changes nothing. Withdrawing needs only what deleting does."""
        turn, acting, group, sent, product = self._turn, self._acting, self._group, self._sent, self._contract.product
        if group not in acting.trader.groups or (acting.broker and group not in acting.broker.groups):
            raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
        acting.check_reach(turn, group=group, product=product, area=sent.area)
        if not sent.sides:
            return {}
        checks.assigned_area(turn, trader=acting.trader, group=group, product=product, area=sent.area)
        if refusal := checks.halt_refusal(turn, "enter", contracts=[self._contract], area=sent.area, group=group):
            raise refusal
        order_types.check_offered(product, QUOTE, "NON", spans=False)
        terms = {}
        for side in sent.sides:
            with _naming(side):
                entry = self._entry(side)
                terms[side] = _Terms(checks.price(product, entry.price), checks.quantity(product, entry.quantity))
        if len(terms) == 2:
            quote_sides.check_spread(self._contract.name, bid=terms[BUY].price, ask=terms[SELL].price)
        return terms

    def _standing(self, side: str, market_area: str | None = None) -> Order | None:
        order = quote_sides.standing(self._turn, (self._group, self._contract.id, market_area or self._home, side))
        return order and self._turn.live_state(Withdrawals).apply_to(self._turn, order)

    def _in_the_way(self, later: SentQuote, terms: dict[str, _Terms]) -> Iterator[Order]:
        """Give the old sides that this quote could meet across a border, though a later quote takes them away."""
        if later.contract != self._contract.id or not (area := self._listing.areas.get(later.area)):
            return
        for side, (price, _) in terms.items():
            old = self._standing(SELL if side == BUY else BUY, area.market_area)
            if old and old.state == ACTIVE and (price - old.price) * SIGN[side] >= 0:
                new = later.sides.get(old.side)
                if not (new and new.price and new.price.millionths == old.price):
                    yield old

    def _can_stay(self, order: Order, terms: _Terms) -> bool:
        """Say whether a standing order can be the new side. Only its owner modifies it, and some fields are fixed."""
        sent, product, account = self._sent, self._contract.product, {}
        if product.needs_clearing_account or sent.clearing_account or sent.clearing_account_type:
            account = clearing_accounts.fields_for(self._listing, product, self._group, self._entry(order.side))
        return (
            (order.state, order.area_id, order.valid_until) == (ACTIVE, sent.area, None)
            and all(
                getattr(order, name) == account.get(name) for name in ("clearing_account_id", "clearing_account_type")
            )
            and (order.user_id == self._acting.trader.code or not self._differs(order, terms))
        )

    def _differs(self, order: Order, terms: _Terms) -> bool:
        return (order.price, order.quantity) != terms or self._sent.label not in (None, order.label)

    def _ask_goes_first(self, kept: dict[str, Order], terms: dict[str, _Terms]) -> bool:
        """The side that may trade moves last. So neither it nor a stop that it sets off meets the old quote."""
        bid, contract = terms[BUY].price, self._contract
        if BUY in kept and terms[SELL].price <= kept[BUY].price:
            return False
        if SELL in kept and bid >= kept[SELL].price:
            return True
        books = self._store.live.books.get(contract.id, {})
        book = borders.book_for(
            self._turn, books, contract, home=self._home, minutes=contract.minutes, side=BUY, price=bid
        )
        return book.shows(BUY, bid, 1)

    def _delete(self, orders: list[Order]) -> None:
        for order in orders:
            if refusal := actions.halt_refusal(self._turn, "delete", order):
                raise refusal
            self._acting.check_reach(self._turn, group=self._group, product=self._contract.product, area=order.area_id)
        if orders:
            change = Change(ENDED, self._acting.last_action("DEL"), self._acting.sender.code)
            notifications.tell_done(self._turn, "deleted", self._store.take_out(self._turn, orders, change))

    def _entry(self, side: str) -> NewOrder:
        sent, quoted = self._sent, self._sent.sides[side]
        assert quoted.price
        return NewOrder(
            contract=sent.contract,
            area=sent.area,
            side=side,  # type: ignore[arg-type]
            type=QUOTE,
            price=quoted.price,
            quantity=quoted.quantity,
            balancing_group=self._group,
            label=sent.label,
            clearing_account=sent.clearing_account,
            clearing_account_type=sent.clearing_account_type,
        )

    def _draft(self, side: str, old: Order | None) -> Order:
        entry = self._entry(side)
        with _naming(side):
            if old is None:
                return drafts.new_order(self._turn, self._acting, entry)
            change = Modification(price=entry.price, quantity=entry.quantity, label=entry.label)
            return drafts.modified(self._turn, self._acting, old, change)

    def _cash_change(self, draft: Order, old: Order | None, side: str, terms: dict[str, _Terms]) -> Cash:
        """Say how much more a side will reserve. `draft` is either side, as both are valued alike."""
        valuer = cash.terms(self._turn, draft)[1]
        new = replace(draft, side=side, price=terms[side].price, quantity=terms[side].quantity)
        return cash.held_by(valuer, new)[0] - cash.held_by(valuer, old)[0]

    def _admit(self, old: Order | None, new: Order, *, with_cash: bool) -> list[Trade]:
        """The cash check of the net change holds unless the first side has traded, as `with_cash` then says."""
        if self._matches:
            return actions.admit(self._turn, old, new, "modified" if old else "entered", with_cash=with_cash)
        limits.check(self._turn, old, new, with_cash=with_cash)
        self._store.store(self._turn, old, new)
        return []


@contextmanager
def _naming(side: str) -> Iterator[None]:
    """Make a refusal of a price or a quantity name its side, as in `bid.price`."""
    try:
        yield
    except Refusal as refusal:
        if refusal.field in ("price", "quantity"):
            refusal.field = f"{FIELDS[side]}.{refusal.field}"
        raise
