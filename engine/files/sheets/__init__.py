"""Spreadsheets, as CSV or .xlsx: their cells, headers and numbers, and a column of samples."""
