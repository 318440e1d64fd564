"""Reading spreadsheets, as CSV or .xlsx, without regard to what a queue is.

`cells` gives the rows of a file, with the help of `workbooks`, `markup` and `looks` for .xlsx.
`layout` finds the header. `numerals` and `clocks` read the numbers in cells, and `totals` and
`sums` recognise rows of totals. `logs` and `samples` read a column of measured times.
"""
