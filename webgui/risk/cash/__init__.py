"""The pages on which members, operators and the clearing house follow cash."""
