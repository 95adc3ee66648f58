"""Measures whether one party's load stalls the others."""
