"""These pages show and change halts and the trading calendar."""
