"""Backup and restore, in one format for both databases."""
