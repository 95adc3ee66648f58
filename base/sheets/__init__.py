"""This package reads and writes tables as CSV and .xlsx. It imports openpyxl late, which would slow every start."""
