"""The trading screen: its page, its commands, and the socket that keeps it current."""
