"""This module puts a REMIT file together, in flat memory.

The file must start with its contracts and with what is missing, and only the records tell those. So the records go
into a compressed temporary file first, from one snapshot, and follow the head from there.
"""

import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from django.conf import settings
from django.http import HttpRequest, StreamingHttpResponse

from base import markup
from base.current_request import hand_over
from base.errors import UNAVAILABLE
from journal.database import snapshot
from reports.remit import continuous, refusals
from reports.remit.auctioned import Auctioned
from reports.remit.contracts import Contracts
from reports.remit.parties import Parties
from reports.remit.scope import WITHHELD, Scope

NAMESPACE = "http://www.acer.europa.eu/REMIT/REMITTable1_V2.xsd"
MAX_FILE_BYTES = 8_192 * 2**20
TEXTS_IN_A_PART = 500
PART_BYTES = 256 * 1_024
SPOOL_IN_MEMORY_BYTES = 2**20
QUICKEST = 1
GZIP = 16 + zlib.MAX_WBITS
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


def download(request: HttpRequest, scope: Scope) -> StreamingHttpResponse:
    """Answer with the file. A client that takes gzip gets it compressed, which also spares the disk."""
    hand_over()
    spool = tempfile.SpooledTemporaryFile(SPOOL_IN_MEMORY_BYTES, dir=str(settings.DATA_DIR))  # noqa: SIM115
    try:
        head = _spool_records(scope, spool)
    except BaseException as error:
        spool.close()
        if isinstance(error, OSError):
            raise UNAVAILABLE(cause=f"the file could not be made ({error.strerror})") from None
        raise
    content: Iterable[bytes] = chain([head], _read_back(spool), [b"</REMITTable1>\n"])
    name = "_".join(filter(None, ("remit", str(scope.day), scope.members.only, "provisional" * scope.is_provisional)))
    headers = {"Content-Disposition": f'attachment; filename="{name}.xml"', "Vary": "Accept-Encoding"}
    if _TAKES_GZIP.search(request.META.get("HTTP_ACCEPT_ENCODING", "")):
        content, headers["Content-Encoding"] = _compressed(content, GZIP), "gzip"
    return StreamingHttpResponse(content, markup.XML, headers=headers)


def _spool_records(scope: Scope, spool: IO[bytes]) -> bytes:
    """Write the lists of orders and trades to the spool, and give all that comes before them."""
    with snapshot():
        parties = Parties()
        contracts = Contracts(parties)
        auctioned = Auctioned(scope, parties, contracts)
        orders = chain(continuous.order_records(scope, parties, contracts), auctioned.order_records())
        trades = chain(continuous.trade_records(scope, parties, contracts), auctioned.trade_records())
        spool.writelines(_compressed(_in_parts(chain(_listed("Order", orders), _listed("Trade", trades)))))
        notes = scope.gaps_in_history() + [WITHHELD] * auctioned.has_withheld
    if scope.is_provisional:
        notes.append(f"This file is provisional, as the trading day {scope.day} had not ended when it was made.")
    entity = parties.reporting_entity()
    notes += [f"Identity missing: {missing.sentence}" for missing in sorted(parties.missing)]
    head = [markup.DECLARATION, *map(markup.comment, notes)]
    head += [f'<REMITTable1 xmlns="{NAMESPACE}">\n<reportingEntityID>{entity}</reportingEntityID>\n']
    if contracts.described:
        head += ["<contractList>\n", *contracts.described, "</contractList>\n"]
    return "".join(head).encode()


def _listed(kind: str, records: Iterable[str | Iterable[str]]) -> Iterator[str]:
    """Number the records, one on a line. The schema allows no empty list, so without records there is none."""
    number = 0
    for number, record in enumerate(records, 1):
        if number == 1:
            yield f"<{kind}List>\n"
        start = f"<{kind}Report><RecordSeqNumber>{number}</RecordSeqNumber>"
        if isinstance(record, str):
            yield f"{start}{record}</{kind}Report>\n"
        else:
            yield from chain([start], record, [f"</{kind}Report>\n"])
    if number:
        yield f"</{kind}List>\n"


def _in_parts(texts: Iterable[str]) -> Iterator[bytes]:
    size, waiting = 0, []
    for text in texts:
        waiting.append(text)
        if (size := size + len(text)) > MAX_FILE_BYTES:
            raise refusals.TOO_LARGE(limit=MAX_FILE_BYTES // 2**30)
        if len(waiting) == TEXTS_IN_A_PART:
            yield "".join(waiting).encode()
            waiting.clear()
    yield "".join(waiting).encode()


def _compressed(parts: Iterable[bytes], wbits: int = zlib.MAX_WBITS) -> Iterator[bytes]:
    compressor = zlib.compressobj(QUICKEST, wbits=wbits)
    yield from filter(None, map(compressor.compress, parts))
    yield compressor.flush()


def _read_back(spool: IO[bytes]) -> Iterator[bytes]:
    with spool:
        spool.seek(0)
        inflater = zlib.decompressobj()
        while compressed := inflater.unconsumed_tail or spool.read(PART_BYTES):
            yield inflater.decompress(compressed, PART_BYTES)
        yield inflater.flush()
