"""Each member's balance in each currency, kept in memory so that a cash check costs no query."""

from collections.abc import Mapping
from typing import TypeAlias

from base.units import MAX_CASH, ONE, Cash, cash_text
from journal import audiences
from journal.database import Table
from journal.turn import Turn
from members.requests import Hibernate
from messages import notices, refusals
from messages.actions import announce
from risk.limits import Balance, is_acceptable, is_breach
from risk.models import Account
from risk.queries import show_balance

Key: TypeAlias = tuple[str, str]
"""A member and a currency."""

NOTHING = Balance()
ACCOUNTS = Table(
    Account, ("member_id", "currency", *Balance._fields, "changed_seq"), update=(*Balance._fields, "changed_seq")
)


class Ledger:
    def __init__(self) -> None:
        self._balances: dict[Key, Balance] = {}
        self._as_written: dict[Key, Balance] = {}
        self._before_command: dict[Key, Balance] = {}

    def balance(self, key: Key) -> Balance:
        return self._balances.get(key, NOTHING)

    @property
    def balances(self) -> Mapping[Key, Balance]:
        return self._balances

    def set(self, turn: Turn, key: Key, balance: Balance) -> None:
        """Change a balance. The command must end with `enforce`."""
        old = self._balances.get(key, NOTHING)
        self._balances[key] = balance
        turn.on_undo(self._balances.__setitem__, key, old)
        for earlier in (self._as_written, self._before_command):
            if key not in earlier:
                earlier[key] = old
                turn.on_undo(earlier.pop, key, None)

    def reserve(self, turn: Turn, key: Key, *, value: Cash, gross: Cash) -> None:
        """Add to, or with negative amounts take from, what the active orders hold."""
        initial, orders, trades, gross_orders, gross_trades = self.balance(key)
        self.set(turn, key, Balance(initial, orders + value, trades, gross_orders + gross, gross_trades))

    def charge(self, turn: Turn, key: Key, *, value: Cash) -> None:
        """Add a trade."""
        initial, orders, trades, gross_orders, gross_trades = self.balance(key)
        self.set(turn, key, Balance(initial, orders, trades + value, gross_orders, gross_trades + abs(value)))

    def check(self, key: Key, *, needed: Cash) -> None:
        """Refuse an order, or a change to one, whose cash value the member cannot cover."""
        current = self.balance(key).current
        if not is_acceptable(before=current, after=current - needed):
            raise refusals.CASH_LIMIT_EXCEEDED(needed=cash_text(needed), current=cash_text(current), currency=key[1])

    def check_gross(self) -> None:
        """Refuse a command that has taken a member past the bound that keeps its totals in 64 bits."""
        for key, before in self._before_command.items():
            if self._balances[key].gross > max(MAX_CASH, before.gross):
                raise refusals.GROSS_CASH_EXCEEDED(currency=key[1], bound=f"{MAX_CASH // ONE:,}")

    def enforce(self, turn: Turn) -> None:
        """End a command: hibernate the orders of every member whose limit it has breached."""
        changed, self._before_command = self._before_command, {}
        for (member, currency), before in changed.items():
            current = self._balances[member, currency].current
            if is_breach(before=before.current, after=current):
                turn.ask(Hibernate(member=member, currency=currency))
                slots = {"member": member, "currency": currency, "current": cash_text(current)}
                announce(turn, notices.BREACH_FOR_MEMBER, audiences.member(member), **slots)
                announce(turn, notices.BREACH_FOR_OPERATORS, audiences.OPERATORS, **slots)

    def catch_up(self, since_seq: int) -> None:
        rows = Account.objects.filter(changed_seq__gt=since_seq).values_list("member", "currency", *Balance._fields)
        for member, currency, *amounts in rows:
            self._balances[member, currency] = Balance(*amounts)

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the ledger."""

    def write(self, turn: Turn) -> None:
        """One row, and at most one event, for each balance that differs, however many commands changed it."""
        rows = []
        for (member, currency), written in self._as_written.items():
            balance = self._balances[member, currency]
            if balance != written:
                rows.append((member, currency, *balance, turn.next_seq))
            if (balance.initial, balance.orders, balance.trades) != (written.initial, written.orders, written.trades):
                turn.emit(audiences.member(member), "cash", show_balance(member, currency, balance))
        ACCOUNTS.write(rows)
        self._as_written.clear()
