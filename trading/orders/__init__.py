"""These modules check each order command against its sender's rights and the market's rules, and carry it out."""
