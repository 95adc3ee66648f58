"""Tables as CSV and .xlsx. openpyxl is imported only once it is needed: with numpy, it would slow every start."""
