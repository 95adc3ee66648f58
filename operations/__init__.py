"""This package keeps an exchange healthy: backup, verification, housekeeping and monitoring."""
