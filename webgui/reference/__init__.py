"""The pages of reference data: for each kind a list, a detail page, forms, its history and its import."""
