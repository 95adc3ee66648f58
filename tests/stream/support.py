import json
import subprocess
import sys
from itertools import count

from google.protobuf import json_format
from websockets.exceptions import ConnectionClosed

from stream import wire
from tests.support.live import PATIENCE_SECONDS, open_socket

VENDOR = "VENDOR01"
NL, NL_SETTLEMENT, REFERENCE = "energy_power_nl", "energy_power_stl_nl", "energy_power_reference"
KINDS = (wire.RESPONSE, wire.REPORT, wire.INSTRUMENT, wire.ORDER, wire.TRADE, wire.SETTLEMENT)
PAYLOAD_OF = {kind.url: kind for kind in KINDS}


def compiled(folder, scratch):
    command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{folder}", f"-o{scratch}/compiled", *wire.FILES]
    subprocess.run(command, check=True)
    return (scratch / "compiled").read_bytes()


class Reader:
    """Gives each message as its payload's JSON form, with `subs`, `seq` and the short name of its type as `is`."""

    def __init__(self, live, encoding="json", *, user=VENDOR, headers=None, **options):
        headers = headers or {"X-API-Key": live.rig.logins[user]["token"]}
        self.connection = open_socket(live, live.url, headers, f"/stream?format={encoding}", **options).connection
        self.encoding, self._ids = encoding, count(1)

    def send(self, request):
        binary = json_format.ParseDict(request, wire.REQUEST.message()).SerializeToString()
        self.connection.send(json.dumps(request) if self.encoding == "json" else binary)

    def subscribe(self, *subjects, **start):
        """Give the replies' statuses."""
        return self._ask("subscribe", subjects, [{"stream": subject} | start for subject in subjects])

    def unsubscribe(self, *subjects):
        return self._ask("unsubscribe", subjects, list(subjects))

    def _ask(self, event, subjects, listed):
        request_id = next(self._ids)
        self.send({"event": event, "requestId": request_id, event: {"stream": listed}})
        replies = self.take(len(subjects))
        expected = [("Response", subject, 0, str(request_id)) for subject in subjects]
        assert [(r["is"], r["subs"], r["seq"], r.get("requestId")) for r in replies] == expected
        return [reply.get("status", "OK") for reply in replies]

    def next(self):
        sent = self.connection.recv(timeout=PATIENCE_SECONDS)
        assert isinstance(sent, str) == (self.encoding == "json")
        if isinstance(sent, str):
            message = json.loads(sent)
        else:
            message = json_format.MessageToDict(wire.ENVELOPE.message.FromString(sent), descriptor_pool=wire.POOL)
        (payload,) = message["messages"]
        kind = payload.pop("@type").rpartition(".")[2]
        return payload | {"is": kind, "subs": message["subs"], "seq": int(message.get("seq", 0))}

    def take(self, number):
        return [self.next() for _ in range(number)]

    def cycle(self):
        start = self.next()
        *instruments, end = self.take(start.get("Cnt", 0) + 1)
        assert (start["Evt"], end["Evt"]) == ("START_OF_REFERENCE_DATA", "END_OF_REFERENCE_DATA")
        assert end.get("Cnt") == start.get("Cnt")
        assert [m["seq"] for m in (*instruments, end)] == list(range(start["seq"] + 1, end["seq"] + 1))
        return instruments

    def assert_quiet(self):
        """A reply is the next thing that comes, twice, so that delivery has had its turn."""
        assert self.unsubscribe("nothing") + self.unsubscribe("nothing") == ["OK", "OK"]

    def closing(self):
        """Read to the end, and give the close code and its reason."""
        try:
            while True:
                self.connection.recv(timeout=PATIENCE_SECONDS)
        except ConnectionClosed as closed:
            return closed.rcvd.code, closed.rcvd.reason


def gist(message):
    action = message["UpdtAct"].get("Value", "NEW")
    if message["is"] == "Trade":
        return action, "trade", message["TrdID"], message.get("Px", 0), message["Sz"]
    return action, message.get("Typ", "BID"), message["OrdID"], message.get("Px", 0), message["Sz"]


def nanoseconds(instant):
    return int(instant.timestamp()) * 10**9 + instant.microsecond * 1_000
