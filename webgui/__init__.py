"""The shell around every page, the lists, and the operators' pages."""
