"""Surveillance watches the continuous market for abuse, and raises alerts for the operators."""
