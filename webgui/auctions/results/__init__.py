"""The operators' pages of auction sessions, and Market Results."""
