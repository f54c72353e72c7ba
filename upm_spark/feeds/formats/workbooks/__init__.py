"""Spreadsheets. Each format has a reader of cells, and `sheets.py` finds the offers in them."""
