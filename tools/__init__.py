"""These tools measure and break an exchange. They are not in the installed package."""
