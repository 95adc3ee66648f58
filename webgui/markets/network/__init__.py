"""These pages show the network: its borders, capacities and flows."""
