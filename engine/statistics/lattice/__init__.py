"""Inversion on a lattice: of counts, and of times whose kinks lie at multiples of one width.

`cells` turns samples of the transform into generating functions over the cells of the lattice.
`table` inverts those for all cells at once by an FFT. `inverter` chooses the circle of samples that
a tolerance needs, and keeps the tables.
"""
