"""Units, the clock, refusals and the plumbing of the API. No models."""
