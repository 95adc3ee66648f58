"""A client of the API, and a bot on it. They need only httpx and websockets, and import nothing of the exchange."""
