"""These pages show the daily reports."""
