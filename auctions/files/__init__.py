"""The linear and block files of CTS++."""
