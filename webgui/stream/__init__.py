"""The pages of the Cloud Stream, and of the settlement prices that it carries."""
