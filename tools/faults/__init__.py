"""The fault suite: clients trade on a cluster of its own while it breaks that. It then checks what they were told."""
