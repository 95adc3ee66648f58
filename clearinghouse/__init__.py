"""The clearing house's file of external cash limits: reading it, applying it, and its history."""
