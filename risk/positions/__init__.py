"""A position is what a balancing group has bought and sold for a delivery. Both markets feed the same positions."""
