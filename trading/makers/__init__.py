"""These figures say how tightly, and for how long, each market maker has quoted."""
