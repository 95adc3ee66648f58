"""All pages are built from these lists, forms, fields and cells."""
