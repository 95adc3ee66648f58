"""Order commands come in here, over REST or WebSocket, are parsed and throttled, and join the queue."""
