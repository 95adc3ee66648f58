"""uvicorn's HTTP protocol, with a bound on a request's address and headers. Its parser would keep any amount."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 65_536


class BoundedHead(HttpToolsProtocol):
    _head_bytes = 0
    """Read since the parser last finished something. It tells of a header only at that header's end."""

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        self._head_bytes = len(self.url) + sum(len(name) + len(value) for name, value in self.headers)
        if self._head_bytes > MAX_HEAD_BYTES:
            raise ValueError("Stops the parser, whose caller then answers 400.")
        self._head_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def send_400_response(self, msg: str) -> None:
        too_large = f"A request's address and headers may have {MAX_HEAD_BYTES:,} bytes."
        super().send_400_response(too_large if self._head_bytes > MAX_HEAD_BYTES else msg)
