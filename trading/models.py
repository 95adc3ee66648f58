from typing import Any

from django.db import models

from markets.models import Contract, DeliveryArea, MarketArea
from members.models import BalancingGroup, Member, User
from trading.order import ENDED, HIBERNATED

# Every order writes these tables, so their references carry no index or constraint of their own.
# What they point to is never deleted, and `verify` checks them. Ids come from the journal's counters,
# and are auto fields only because SQLite then keeps the rows in their order.
_UNCHECKED: dict[str, Any] = {"related_name": "+", "db_index": False, "db_constraint": False}

LIVE = ~models.Q(state=ENDED)


class Order(models.Model):
    """An `order.Order` at its latest revision. Prices and quantities are in millionths."""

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
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()
    filled = models.BigIntegerField()
    total = models.BigIntegerField()
    state = models.CharField(max_length=4)
    last_action = models.CharField(max_length=4)
    revision = models.BigIntegerField()
    priority = models.BigIntegerField()
    updated_at = models.DateTimeField()
    changed_seq = models.BigIntegerField()

    class Meta:
        indexes = [
            models.Index(fields=["changed_seq"], name="order_by_change"),
            models.Index(fields=["member", "id"], name="order_by_member"),
            models.Index(fields=["client_order_id", "member"], name="order_by_client_id"),
            models.Index(fields=["contract", "id"], name="order_by_contract"),
            models.Index(fields=["area", "id"], name="order_by_area"),
            models.Index(fields=["entered_at", "id"], name="order_by_time"),
            models.Index(fields=["id"], name="hibernated_order", condition=models.Q(state=HIBERNATED)),
            models.Index(fields=["member", "id"], name="live_order_by_member", condition=LIVE),
            models.Index(
                fields=["contract", "market_area", "side", "price"], name="live_order_by_book", condition=LIVE
            ),
        ]


class Trade(models.Model):
    """Prices, quantities and values are in millionths. A value is what was last charged to that side."""

    id = models.BigAutoField(primary_key=True)
    seq = models.BigIntegerField(db_index=True, help_text="The public event that announced it.")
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

    class Meta:
        indexes = [
            models.Index(fields=["buy_member", "id"], name="trade_by_buyer"),
            models.Index(fields=["sell_member", "id"], name="trade_by_seller"),
            models.Index(fields=["contract", "market_area", "id"], name="trade_by_book"),
            models.Index(fields=["contract", "id"], name="trade_by_contract"),
            models.Index(fields=["market_area", "id"], name="trade_by_area"),
            models.Index(fields=["executed_at", "id"], name="trade_by_time"),
        ]
