"""Sealed-bid auctions with linear and block orders, in the file formats of EPEX's CTS++."""
