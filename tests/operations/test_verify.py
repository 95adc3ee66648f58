import pytest
from django.core.management import CommandError, call_command
from django.db.models import F

from journal.models import Event
from markets.models import Product
from members.models import User
from risk.models import Account, CashLimit
from tests.support.rig import A, B
from trading.models import Order, Trade

pytestmark = pytest.mark.corrupts


@pytest.fixture(autouse=True)
def _market(rig):
    rig.buy(A, 10, 50, client_order_id="one")
    rig.sell(B, 4, 50)
    rig.sell(B, 4, 60)
    rig.buy(A, 1, 10, client_order_id="two")


def test_a_sound_exchange_passes(rig, capsys):
    call_command("verify")

    assert capsys.readouterr().out == f"Verified 4 orders, 1 trades and {rig.seq} events: no difference.\n"


@pytest.mark.parametrize(
    ("model", "which", "change", "complaint"),
    [
        (Order, {"id": 1}, {"quantity": F("quantity") + 100_000}, "Order 1 has 6.100000 open"),
        (Order, {"id": 1}, {"filled": 0}, "and 0.000000 filled"),
        (Order, {"id": 1}, {"price": 60_000_000}, "is crossed"),
        (Order, {"id": 3}, {"price": 61_000_000}, "Order 3 differs from its event in price"),
        (Order, {"id": 3}, {"state": "HIBE"}, "Order 3 is HIBE with priority"),
        (Order, {"id": 3}, {"member": "TM003"}, "does not fit"),
        (Order, {"id": 4}, {"client_order_id": "one"}, "Orders 1 and 4 have one client_order_id"),
        (Order, {"id": 3}, {"priority": 10**9}, "The place of order 3 has no readable event"),
        (Order, {"id": 3}, None, "Orders have a gap"),
        (User, {"code": B}, {"state": "suspended"}, "Order 3 is active under a halt or a suspension"),
        (Product, {}, {"state": "inactive"}, "Order 1 is active under a halt"),
        (Trade, {}, {"quantity": 3_000_000}, "its trades leave 7.000000"),
        (Trade, {}, {"price": 50_010_000}, "Trade 1 charged its buy side 200.000000, not 200.040000"),
        (Trade, {}, {"sell_order": 1}, "does not fit its sell order"),
        (Trade, {}, None, "Trades have a gap"),
        (Account, {"member": "TM001", "currency": "EUR"}, {"orders": F("orders") + 1}, "orders 310.000001, not 310.0"),
        (Account, {"member": "TM002", "currency": "EUR"}, {"trades": 0}, "trades 0.000000, not -200.000000"),
        (Account, {"member": "TM005"}, None, "TM005 in EUR has initial 0.000000"),
        (CashLimit, {"member": "TM001"}, {"amount_in_force": 5}, "has initial 1000000.000000, not 0.000005"),
        (Account, {"member": "TM001"}, {"is_breached": True}, "The breach of TM001 in EUR is unfinished"),
        (Event, {"seq": 3}, None, "The journal's events have a gap"),
        (Event, {"type": "order"}, {"data": "{"}, "no readable event"),
    ],
)
def test_a_corrupt_row_fails(model, which, change, complaint, capsys):
    rows = model.objects.filter(**which)
    assert rows.update(**change) if change else rows._raw_delete(rows.db)

    with pytest.raises(CommandError, match="difference") as raised:
        call_command("verify")

    assert raised.value.returncode == 1
    assert complaint in capsys.readouterr().out
