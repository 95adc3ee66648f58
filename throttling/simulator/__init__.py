"""The simulator plays a log of messages against one throttling rule."""
