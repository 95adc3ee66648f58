"""These pages show the audit trail."""
