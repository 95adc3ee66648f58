"""Turns, the event log, the audit trail and live delivery: the one order in which everything happens."""
