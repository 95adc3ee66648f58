"""The gate in front of the order queue judges each message by its member's rules."""
