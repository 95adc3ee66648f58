"""These are M7's names for AMQP's exchanges, queues, keys and content types."""

REQUEST_EXCHANGE = "m7.requestExchange."
RESPONSE_QUEUE = "m7.private.responseQueue."
BROADCAST_QUEUE = "m7.broadcastQueue."
MANAGEMENT_KEY, INQUIRY_KEY = "m7.request.management", "m7.request.inquiry"
THROTTLING_KEY = "m7.request.inquiry.throttling"
GROUP_HEADER, SEQUENCE_HEADER, TIME_HEADER = "x-m7-group-id", "x-m7-group-sequence", "server-timestamp"
PASSWORD_CHANGED = "PWD_CHANGE"
"""A client takes this reason for closing its connection as the confirmation of its change of password."""

# No public source shows the rest of these constants, nor the keys in `groups.py`.
RESPONSE, BROADCAST = "x-m7/response; version=6.0", "x-m7/broadcast; version=6.0"
HEARTBEAT = "x-m7/heartbeat; version=6.0"
KEY_PREFIX = "6_0."


def owner_of_response_queue(queue: str) -> str | None:
    """Give the user whose response queue this is. A user's code may have a dot, so the queue's suffix may not."""
    user, _, suffix = queue.removeprefix(RESPONSE_QUEUE).rpartition(".")
    return user if queue.startswith(RESPONSE_QUEUE) and user and suffix else None


def owner_of_queue(queue: str) -> str | None:
    """Give the user whose response queue or broadcast queue this is."""
    return queue.removeprefix(BROADCAST_QUEUE) if queue.startswith(BROADCAST_QUEUE) else owner_of_response_queue(queue)
