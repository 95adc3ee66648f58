"""Every change to throttling rules and settings, and what a change of status does."""
