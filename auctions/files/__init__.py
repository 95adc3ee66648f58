"""The linear and block files of CTS++, and the same orders as JSON."""
