"""The web server, its protocols and its routing live here."""
