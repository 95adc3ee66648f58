"""The pages of the clearing house's files."""
