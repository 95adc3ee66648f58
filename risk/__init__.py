"""Risk sets, cash limits and each member's consumption of them (DFS170)."""
