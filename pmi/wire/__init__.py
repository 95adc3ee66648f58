"""These modules say how M7's API spells things: addresses, XML, amounts and errors."""
