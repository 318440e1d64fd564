"""The inversion of generating functions, by the lattice-Poisson formula.

`invert.py` takes a user's call, and `coefficients.py` carries it out. `lattice.py` has the formula
itself, `saddle.py` chooses circles for far tails, and `singularities.py` checks the radius.
`many_digits.py` and `precise.py` do the same in mpmath.
"""
