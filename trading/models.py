from typing import Any

from django.db import models

from markets.models import ClearingAccount, Contract, DeliveryArea, MarketArea, Product
from members.models import BalancingGroup, Member, User
from trading.book.order import ENDED, HIBERNATED

# Every order writes these tables, so their references carry no index or constraint of their own.
# What they point to is never deleted, and `verify` checks them. Ids come from the journal's counters,
# and are auto fields only because SQLite then keeps the rows in their order.
_UNCHECKED: dict[str, Any] = {"related_name": "+", "db_index": False, "db_constraint": False}

LIVE = ~models.Q(state=ENDED)
EXPIRING = models.Q(valid_until__isnull=False) & LIVE
SPANS = models.Q(last_contract__isnull=False)
OFFERED = models.Q(counterparty__isnull=False)
ACROSS = models.Q(other_market_area__isnull=False)
UNSENT = models.Q(settlement_state__isnull=True)


class TypeAmounts(models.Model):
    """An order and each of its revisions have these columns, one for each of `TYPE_AMOUNTS`."""

    peak = models.BigIntegerField(null=True)
    peak_price_delta = models.BigIntegerField(null=True)
    stop_price = models.BigIntegerField(null=True)

    class Meta:
        abstract = True


class Order(TypeAmounts):
    """A row holds an `order.Order` at its latest revision. Prices and quantities are in millionths."""

    id = models.BigAutoField(primary_key=True)
    member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    user = models.ForeignKey(User, models.PROTECT, **_UNCHECKED)
    group = models.ForeignKey(BalancingGroup, models.PROTECT, **_UNCHECKED)
    contract = models.ForeignKey(Contract, models.PROTECT, **_UNCHECKED)
    area = models.ForeignKey(DeliveryArea, models.PROTECT, **_UNCHECKED)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, **_UNCHECKED)
    side = models.CharField(max_length=4)
    restriction = models.CharField(max_length=3)
    client_order_id = models.CharField(max_length=64, null=True)  # noqa: DJ001
    fingerprint = models.BigIntegerField()
    text = models.CharField(max_length=250)
    entered_at = models.DateTimeField()
    minutes = models.IntegerField()
    type = models.CharField(max_length=10)
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()
    shown = models.BigIntegerField()
    filled = models.BigIntegerField()
    total = models.BigIntegerField()
    state = models.CharField(max_length=4)
    last_action = models.CharField(max_length=4)
    revision = models.BigIntegerField()
    priority = models.BigIntegerField()
    updated_at = models.DateTimeField()
    changed_seq = models.BigIntegerField()
    valid_until = models.DateTimeField(null=True)
    actor = models.CharField(max_length=32, null=True)  # noqa: DJ001
    last_contract = models.ForeignKey(Contract, models.PROTECT, null=True, **_UNCHECKED)
    counterparty = models.ForeignKey(BalancingGroup, models.PROTECT, null=True, **_UNCHECKED)
    clearing_account = models.ForeignKey(ClearingAccount, models.PROTECT, null=True, **_UNCHECKED)
    clearing_account_type = models.CharField(max_length=1, null=True)  # noqa: DJ001
    label = models.CharField(max_length=64, null=True)  # noqa: DJ001
    placed_at = models.DateTimeField(null=True)
    m7_id = models.BigIntegerField(null=True)
    renewal = models.TextField(null=True)  # noqa: DJ001
    first_quantity = models.BigIntegerField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["changed_seq"], name="order_by_change"),
            models.Index(fields=["member", "id"], name="order_by_member"),
            models.Index(fields=["client_order_id", "member"], name="order_by_client_id"),
            models.Index(fields=["label"], name="order_by_label", condition=models.Q(label__isnull=False)),
            models.Index(fields=["m7_id"], name="order_by_m7_id", condition=models.Q(m7_id__isnull=False)),
            models.Index(fields=["contract", "id"], name="order_by_contract"),
            models.Index(fields=["area", "id"], name="order_by_area"),
            models.Index(fields=["entered_at", "id"], name="order_by_time"),
            models.Index(fields=["id"], name="hibernated_order", condition=models.Q(state=HIBERNATED)),
            models.Index(fields=["member", "id"], name="live_order_by_member", condition=LIVE),
            models.Index(
                fields=["contract", "market_area", "side", "price"], name="live_order_by_book", condition=LIVE
            ),
            models.Index(fields=["valid_until"], name="expiring_order", condition=EXPIRING),
            models.Index(fields=["last_contract"], name="block_order", condition=SPANS),
            models.Index(fields=["id"], name="live_block", condition=SPANS & LIVE),
            models.Index(fields=["counterparty", "id"], name="offer_by_receiver", condition=OFFERED),
            models.Index(fields=["member", "id"], name="offer_by_sender", condition=OFFERED),
        ]


class OrderRevision(TypeAmounts):
    """A row holds the fields that can change, at one revision of an order. `filing.py` copies it from the log."""

    seq = models.BigAutoField(primary_key=True)  # This is the event that announced the revision.
    order = models.ForeignKey(Order, models.DO_NOTHING, **_UNCHECKED)
    revision = models.BigIntegerField()
    at_us = models.BigIntegerField()  # This is microseconds since 1970, as a datetime takes 26 bytes in SQLite.
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()
    filled = models.BigIntegerField()
    last_action = models.CharField(max_length=4)
    state = models.CharField(max_length=4)
    type = models.CharField(max_length=10)
    text = models.CharField(max_length=250)
    # This is the order's `actor` at the time, or the system's code for a UHIB that no user sent.
    actor = models.CharField(max_length=32, null=True)  # noqa: DJ001
    shown = models.BigIntegerField(null=True)
    valid_until = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["order", "revision"], name="revision_by_order")]


class AutomaticHibernation(models.Model):
    """A row names the events in which a disconnect action or a throttling action hibernated orders.

    Those events say UHIB, just as if each order's trader had sent the command. The row goes when they are filed.
    """

    last_seq = models.BigIntegerField(primary_key=True)
    first_seq = models.BigIntegerField()


class Trade(models.Model):
    """Amounts are in millionths. A side's value is what it was first charged or, once the trade is undone, credited."""

    id = models.BigAutoField(primary_key=True)
    seq = models.BigIntegerField(db_index=True, help_text="The event that announced it.")
    contract = models.ForeignKey(Contract, models.PROTECT, **_UNCHECKED)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, **_UNCHECKED)
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()
    state = models.CharField(max_length=4)
    aggressor = models.CharField(max_length=4, help_text="The incoming order's side.")
    executed_at = models.DateTimeField()
    buy_order = models.ForeignKey(Order, models.PROTECT, **_UNCHECKED)
    buy_member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    buy_area = models.ForeignKey(DeliveryArea, models.PROTECT, **_UNCHECKED)
    buy_value = models.BigIntegerField()
    sell_order = models.ForeignKey(Order, models.PROTECT, **_UNCHECKED)
    sell_member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    sell_area = models.ForeignKey(DeliveryArea, models.PROTECT, **_UNCHECKED)
    sell_value = models.BigIntegerField()
    type = models.CharField(max_length=4)
    minutes = models.IntegerField(help_text="The length of its delivery; for a block, of the whole span.")
    revision = models.IntegerField()
    last_contract = models.ForeignKey(Contract, models.PROTECT, null=True, **_UNCHECKED)
    changed_seq = models.BigIntegerField(null=True, help_text="The event that announced its last change of state.")
    # These two name who had last commanded that side's order when it traded, if that was not its owner.
    buy_actor = models.CharField(max_length=32, null=True)  # noqa: DJ001
    sell_actor = models.CharField(max_length=32, null=True)  # noqa: DJ001
    buy_clearing_account = models.ForeignKey(ClearingAccount, models.PROTECT, null=True, **_UNCHECKED)
    buy_clearing_account_type = models.CharField(max_length=1, null=True)  # noqa: DJ001
    sell_clearing_account = models.ForeignKey(ClearingAccount, models.PROTECT, null=True, **_UNCHECKED)
    sell_clearing_account_type = models.CharField(max_length=1, null=True)  # noqa: DJ001
    # `clearinghouse/settlement/` copies the present revision's state here, as no index can find rows that are missing.
    settlement_state = models.CharField(max_length=4, null=True)  # noqa: DJ001
    # Only a trade across a border has these two: the aggressor's market area, and its flows as JSON.
    other_market_area = models.ForeignKey(MarketArea, models.PROTECT, null=True, **_UNCHECKED)
    route = models.TextField(null=True)  # noqa: DJ001
    buy_m7_id = models.BigIntegerField(null=True)
    sell_m7_id = models.BigIntegerField(null=True)
    phase = models.CharField(max_length=4, null=True)  # noqa: DJ001

    class Meta:
        indexes = [
            models.Index(fields=["buy_member", "id"], name="trade_by_buyer"),
            models.Index(fields=["sell_member", "id"], name="trade_by_seller"),
            models.Index(fields=["contract", "market_area", "id"], name="trade_by_book"),
            models.Index(fields=["contract", "id"], name="trade_by_contract"),
            models.Index(fields=["market_area", "id"], name="trade_by_area"),
            models.Index(fields=["contract", "other_market_area", "id"], name="trade_by_other_book", condition=ACROSS),
            models.Index(fields=["other_market_area", "id"], name="trade_by_other_area", condition=ACROSS),
            models.Index(fields=["executed_at", "id"], name="trade_by_time"),
            models.Index(fields=["last_contract"], name="block_trade", condition=SPANS),
            models.Index(fields=["changed_seq"], name="changed_trade", condition=models.Q(changed_seq__isnull=False)),
            models.Index(fields=["id"], name="unsent_trade", condition=UNSENT),
            models.Index(
                fields=["settlement_state", "id"],
                name="trade_by_settlement",
                condition=models.Q(settlement_state__isnull=False),
            ),
        ]


class Recall(models.Model):
    """A recall is a party's request to undo a trade. The trade's state says what became of it."""

    trade = models.OneToOneField(Trade, models.PROTECT, primary_key=True, related_name="recall")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    actor = models.CharField(max_length=32, null=True, help_text="Who asked on the user's behalf.")  # noqa: DJ001
    reason = models.CharField(max_length=250)
    requested_at = models.DateTimeField()


class Statistics(models.Model):
    """A row holds a `statistics.Figures`, which adds up the trades that stand in one book."""

    pk = models.CompositePrimaryKey("contract_id", "market_area_id")
    contract = models.ForeignKey(Contract, models.PROTECT, **_UNCHECKED)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, **_UNCHECKED)
    last = models.BigIntegerField(null=True)
    last_quantity = models.BigIntegerField(null=True)
    last_at = models.DateTimeField(null=True)
    high = models.BigIntegerField(null=True)
    low = models.BigIntegerField(null=True)
    volume = models.BigIntegerField()
    trades = models.BigIntegerField()
    turnover = models.CharField(max_length=64, help_text="The sum of price times quantity. It does not fit 64 bits.")
    changed_seq = models.BigIntegerField(db_index=True)


class QuoteTime(models.Model):
    """A row holds a `makers.sums.Sums` of the quotes that a group has revised or ended. They do not fit 64 bits."""

    pk = models.CompositePrimaryKey("day", "group_id", "product_id", "market_area_id")
    day = models.DateField()
    group = models.ForeignKey(BalancingGroup, models.PROTECT, **_UNCHECKED)
    product = models.ForeignKey(Product, models.PROTECT, **_UNCHECKED)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, **_UNCHECKED)
    microseconds = models.CharField(max_length=64)
    spread = models.CharField(max_length=64)
    size = models.CharField(max_length=64)


class PendingWithdrawal(models.Model):
    """A row lists the orders that a large hibernation or deletion has still to revise. None of them may trade."""

    seq = models.BigIntegerField(primary_key=True, help_text="The number of the first event after it was stored.")
    member = models.CharField(max_length=32)
    state = models.CharField(max_length=4)
    last_action = models.CharField(max_length=4)
    sender = models.CharField(max_length=32, blank=True)
    order_ids = models.JSONField()


class PendingRounds(models.Model):
    """This row exists while matching after a rise in capacity or a change of phase has more to do."""

    rounds = models.TextField(help_text="A `rounds.Pending`, as JSON.")


class BasketKey(models.Model):
    """A row records what became of a basket that came with an idempotency key."""

    member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    key = models.CharField(max_length=64)
    fingerprint = models.BigIntegerField()
    outcomes = models.JSONField(help_text="For each item, its order's id or its errors.")
    at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["member", "key"], name="basket_by_key")]


class QuoteRequest(models.Model):
    """A row holds a trader's latest request for a quote."""

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    seq = models.BigIntegerField(db_index=True, help_text="The event that announced it.")
    at = models.DateTimeField()
    market_area = models.CharField(max_length=32)
    request = models.TextField(help_text="That event's JSON.")


class OrderFile(models.Model):
    """A row records a file of orders that was carried out, and what became of each of its rows."""

    member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    user = models.ForeignKey(User, models.PROTECT, **_UNCHECKED)
    at = models.DateTimeField()
    name = models.CharField(max_length=255, blank=True)
    key = models.CharField(max_length=64, blank=True, help_text="Its Idempotency-Key.")
    sha256 = models.CharField(max_length=64)
    execution = models.CharField(max_length=5)
    counts = models.JSONField(help_text="Of its rows, by outcome.")
    results = models.BinaryField(help_text="JSON, compressed with zlib.")

    class Meta:
        indexes = [
            models.Index(fields=["member", "id"], name="order_file_by_member"),
            models.Index(fields=["member", "key"], name="order_file_by_key"),
            models.Index(fields=["member", "sha256"], name="order_file_by_content"),
        ]
