"""Each member's balance in each currency, kept in memory so that a cash check costs no query."""

from collections.abc import Mapping
from datetime import timedelta

from msgspec.structs import astuple, replace

from base.errors import Reason, Refusal
from base.units import Cash, readable_cash
from journal import audiences
from journal.table import Table
from journal.turn import Turn
from markets import halts
from members.requests import Hibernate
from messages import notices
from messages.actions import announce
from risk import checks, refusals
from risk.auction_cash.notices import BIDS_AT_RISK
from risk.auction_cash.queries import with_reserving_bids
from risk.cash_warnings import CashWarnings
from risk.limits import Balance, is_breach
from risk.models import Account
from risk.queries import Key
from risk.schemas import show_balance

ZERO_BALANCE = Balance()
ACCOUNTS = Table(
    Account,
    ("member_id", "currency", *Balance.__struct_fields__, "changed_seq"),
    update=(*Balance.__struct_fields__, "changed_seq"),
)


WARN_AGAIN_AFTER = timedelta(minutes=15)
"""A warning is not repeated sooner, or a bot that hovers around its threshold would fill the message panel."""
MAX_MEMBERS_NAMED = 10


def name_breaches(breaches: dict[Key, Cash]) -> str:
    named = [f"{member} at {readable_cash(left)} {currency}" for (member, currency), left in sorted(breaches.items())]
    more = len(named[MAX_MEMBERS_NAMED:])
    return ", ".join(named[:MAX_MEMBERS_NAMED]) + (f" and {more:,} more below zero" if more else "")


class WouldBreach(Refusal):
    """This refusal asks for a change to be confirmed. `breaches` has the current limits that the change would leave."""

    def __init__(self, breaches: dict[Key, Cash], reason: Reason = refusals.WOULD_BREACH) -> None:
        self.breaches = breaches
        super().__init__(reason, reason.wording.format(members=name_breaches(breaches)), None)


class Ledger:
    def __init__(self) -> None:
        self._balances: dict[Key, Balance] = {}
        self._as_written: dict[Key, Balance] = {}
        self._before_command: dict[Key, Balance] = {}

    def balance(self, key: Key) -> Balance:
        return self._balances.get(key, ZERO_BALANCE)

    @property
    def balances(self) -> Mapping[Key, Balance]:
        return self._balances

    def set(self, turn: Turn, key: Key, balance: Balance) -> None:
        """Change a balance. The command must end with `enforce` or `enforce_change`."""
        old = self._balances.get(key, ZERO_BALANCE)
        self._balances[key] = balance
        turn.on_undo(self._balances.__setitem__, key, old)
        if key not in self._before_command:
            self._before_command[key] = old
            turn.on_undo(self._before_command.pop, key, None)
        if key not in self._as_written:
            self._as_written[key] = old
            turn.on_undo(self._as_written.pop, key, None)

    def reserve(self, turn: Turn, key: Key, *, value: Cash, gross: Cash) -> None:
        """Add to the cash that active orders and auction bids hold. Negative amounts release it."""
        old = self._balances.get(key, ZERO_BALANCE)
        self.set(turn, key, replace(old, orders=old.orders + value, gross_orders=old.gross_orders + gross))

    def charge(self, turn: Turn, key: Key, *, value: Cash) -> None:
        """Add a trade's cash value."""
        old = self._balances.get(key, ZERO_BALANCE)
        self.set(turn, key, replace(old, trades=old.trades + value, gross_trades=old.gross_trades + abs(value)))

    def add_trades(self, turn: Turn, key: Key, *, value: Cash, gross: Cash) -> None:
        """Add the totals of an auction's executions. Negative totals take them out again."""
        old = self.balance(key)
        self.set(turn, key, replace(old, trades=old.trades + value, gross_trades=old.gross_trades + gross))

    def credit(self, turn: Turn, key: Key, *, value: Cash, is_counted: bool) -> None:
        """Take a trade back. One from before the last reset is no longer counted, and so adds to the gross."""
        old, gross = self.balance(key), -abs(value) if is_counted else abs(value)
        self.set(turn, key, replace(old, trades=old.trades - value, gross_trades=old.gross_trades + gross))

    def breaches_so_far(self) -> dict[Key, Cash]:
        """Give the current limits that `enforce` would find breached."""
        pairs = ((key, before.current, self._balances[key].current) for key, before in self._before_command.items())
        return {key: after for key, before, after in pairs if is_breach(before=before, after=after)}

    def end_breach(self, turn: Turn, key: Key) -> None:
        """End a breach once all its orders are hibernated. If that lowered the limit further, it is no new breach."""
        self.enforce(turn)
        self._mark(turn, key, is_breached=False)

    def check_gross(self) -> None:
        for key, before in self._before_command.items():
            checks.gross(key[1], before=before.gross, after=self._balances[key].gross)

    def enforce(self, turn: Turn) -> None:
        """End an order command: hibernate, at once, the orders of every member whose limit it has breached."""
        for member, currency in self._review(turn):
            turn.ask(Hibernate(member=member, currency=currency))
            self.end_breach(turn, (member, currency))

    def enforce_change(self, turn: Turn, *, confirm: bool) -> None:
        """End a change of limits or parameters. It can breach every member, so their orders go in batches."""
        self.check_gross()
        breaches = self._review(turn)
        if breaches and not confirm:
            raise WouldBreach(breaches)
        if breaches:
            halts.sweep(turn)

    def _review(self, turn: Turn) -> dict[Key, Cash]:
        """Tell of the warnings and the new breaches that a command has caused. Mark the breaches, and give them."""
        breaches, percent_of = {}, turn.reference(CashWarnings).percent
        for key, before in self._before_command.items():
            (member, currency), after = key, self._balances[key]
            if after.is_breached or (after.current >= 0 and member not in percent_of):
                continue
            if is_breach(before=before.current, after=after.current):
                breaches[key] = after.current
                slots = {"member": member, "currency": currency, "current": readable_cash(after.current)}
                announce(turn, notices.BREACH_FOR_MEMBER, audiences.member(member), **slots)
                announce(turn, notices.BREACH_FOR_OPERATORS, audiences.OPERATORS, **slots)
            elif (percent := percent_of.get(member)) and after.has_used(percent) and not before.has_used(percent):
                self._warn(turn, key, percent)
        self._before_command = {}
        for key in breaches:
            self._mark(turn, key, is_breached=True)
        for member, currency in with_reserving_bids(breaches) if breaches else ():
            announce(turn, BIDS_AT_RISK, audiences.member(member), member=member, currency=currency)
        return breaches

    def _mark(self, turn: Turn, key: Key, *, is_breached: bool) -> None:
        self.set(turn, key, replace(self.balance(key), is_breached=is_breached))
        del self._before_command[key]  # No amount has changed.

    def _warn(self, turn: Turn, key: Key, percent: int) -> None:
        (member, currency), balance = key, self._balances[key]
        if balance.warned_at is None or turn.now >= balance.warned_at + WARN_AGAIN_AFTER:
            self.set(turn, key, replace(balance, warned_at=turn.now))
            amounts = {"current": readable_cash(balance.current), "initial": readable_cash(balance.initial)}
            slots = {"member": member, "currency": currency, "percent": percent, **amounts}
            announce(turn, notices.LIMIT_NEARLY_USED, audiences.member(member), **slots)

    def catch_up(self, since_seq: int) -> None:
        rows = Account.objects.filter(changed_seq__gt=since_seq).values_list(
            "member", "currency", *Balance.__struct_fields__
        )
        for member, currency, *amounts in rows:
            self._balances[member, currency] = Balance(*amounts)

    def write(self, turn: Turn) -> None:
        """Write one row and at most one event for each balance that differs, however many commands changed it."""
        rows = []
        for (member, currency), written in self._as_written.items():
            balance = self._balances[member, currency]
            if balance != written:
                rows.append((member, currency, *astuple(balance), turn.next_seq))
            if (balance.initial, balance.orders, balance.trades) != (written.initial, written.orders, written.trades):
                turn.emit(audiences.member(member), "cash", show_balance(member, currency, balance))
        ACCOUNTS.write(rows)
        self._as_written.clear()
