"""This page shows what became of the mails to users."""
