import json

import pytest

from stream import wire
from stream.wire import FORMATS, Request, Wish
from tests.stream.support import PAYLOAD_OF, compiled
from tests.stream.vectors import VECTORS

REQUESTS, MESSAGES = list(VECTORS.values())[:3], list(VECTORS.values())[3:]
MEANINGS = [
    Request(123456789, True, [Wish("energy_gas_ttf", start_seq=2)]),
    Request(123456789, True, [Wish("energy_gas_ttf", start_time=1716364800123456789)]),
    Request(7, False, [Wish("energy_gas_ttf")]),
]


@pytest.mark.parametrize(("vector", "meaning"), list(zip(REQUESTS, MEANINGS, strict=True)))
def test_a_request_is_read_in_binary_and_in_json_with_quoted_or_bare_numbers(vector, meaning):
    quoted, binary = json.dumps(vector[0]), bytes.fromhex(vector[1])
    bare = quoted
    for number in ("123456789", "1716364800123456789", "2", "7"):
        bare = bare.replace(f'"{number}"', number)

    assert wire.read_request(binary, FORMATS["proto"]) == meaning
    assert FORMATS["json"].read(quoted, wire.REQUEST).SerializeToString() == binary
    assert wire.read_request(quoted, FORMATS["json"]) == wire.read_request(bare, FORMATS["json"]) == meaning


@pytest.mark.parametrize(("expected", "binary"), MESSAGES)
def test_a_message_is_written_byte_for_byte(expected, binary):
    fields = dict(expected["messages"][0])
    kind = PAYLOAD_OF[fields.pop("@type")]
    numbers = {"ID", "Start", "EndTm", "Tm", "requestId"}
    fields = {name: int(value) if name in numbers else value for name, value in fields.items()}
    arguments = expected["subs"], int(expected.get("seq", 0)), kind, fields

    assert FORMATS["proto"].write(*arguments).hex() == binary
    assert json.loads(FORMATS["json"].write(*arguments)) == expected


@pytest.mark.parametrize("length", [0, 1, 70, 125, 126, 20_000])
def test_an_envelope_is_what_protobuf_itself_would_write(length):
    fields = {"Desc": "é" * (length // 2) + "x" * (length % 2)}
    payload = {"type_url": wire.INSTRUMENT.url, "value": wire.INSTRUMENT.message(**fields).SerializeToString()}
    whole = wire.ENVELOPE.message(subs="s", seq=2**40, messages=[payload])

    assert FORMATS["proto"].write("s", 2**40, wire.INSTRUMENT, fields) == whole.SerializeToString()


def test_the_descriptors_are_those_of_the_proto_files(tmp_path):
    assert compiled(wire.SCHEMAS, tmp_path) == (wire.SCHEMAS / "descriptors.binpb").read_bytes(), "run make proto"
