"""The catalogue of notices and refusals, and the notices that were sent."""
