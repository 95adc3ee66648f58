"""The settings are built with these modules."""
