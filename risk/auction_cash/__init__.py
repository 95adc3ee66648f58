"""These modules read what the auctions hold of the members' cash, for the apps that may not import `auctions`."""
