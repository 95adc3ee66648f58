"""Runs slow, read-only work in other processes, at a low priority and with bounded memory."""
