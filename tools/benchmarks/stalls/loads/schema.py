import httpx

from tools.benchmarks.stalls.load import Load


class Schema(Load):
    """32 strangers read the OpenAPI document."""

    user = None
    clients = 32

    def send(self, client: httpx.Client) -> httpx.Response:
        return client.get("schema/")
