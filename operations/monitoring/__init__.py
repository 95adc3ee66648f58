"""Metrics, probes, request ids, and what the System page says. No models: it must work without the database."""
