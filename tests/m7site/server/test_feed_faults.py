"""Ways in which other systems' feeds have lost events in silence. The one that needs Redis is in test_cluster.py."""

import asyncio
import threading

from channels.layers import get_channel_layer

from tests.support.live import eventually
from tests.support.rig import A, B
from trading.gateway.socket import ApiSocket


def test_a_subscriber_that_stalls_during_150_orders_gets_them_all_though_nothing_follows(live, rig, monkeypatch):
    rig.lift_rules(A)
    socket, is_reading, send_text = live.socket(A), threading.Event(), ApiSocket.send_text
    socket.ask("subscribe", channel="private")

    async def once_it_reads(self, text):
        """The system's buffers would hide so short a stall from the server."""
        if not is_reading.is_set():
            await asyncio.to_thread(is_reading.wait, 20)
        await send_text(self, text)

    monkeypatch.setattr(ApiSocket, "send_text", once_it_reads)
    entered = [rig.buy(A, 1, 50)["id"] for _ in range(150)]
    is_reading.set()

    assert [socket.next("order")["data"]["id"] for _ in entered] == entered


def test_a_trade_arrives_after_the_channel_layers_group_has_expired(settings, request, transactional_db, rig):
    settings.CHANNEL_LAYERS = {
        "default": {"BACKEND": "channels.layers.InMemoryChannelLayer", "CONFIG": {"group_expiry": 2}}
    }
    live, layer = request.getfixturevalue("live"), get_channel_layer()
    socket = live.socket("VENDOR01")
    socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")
    members = eventually(lambda: layer.groups.get("journal"))
    members.update({channel: joined - 4 for channel, joined in members.items()})
    rig.buy(A, 1, 1)  # The layer drops members as it sends.
    eventually(lambda: not layer.groups.get("journal"))

    other_process = rig.twin()
    with other_process.journal.turn():
        pass
    other_process.sell(B, 1, 50)
    other_process.buy(A, 1, 50)

    assert socket.next("public_trade")["data"]["price"] == "50.00"
