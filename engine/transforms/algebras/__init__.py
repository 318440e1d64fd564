"""The kinds of number in which a transform can be evaluated.

`base` says what a transform may ask of them. `inexact` has complex arrays with error bounds, for
inversion. `delayed` keeps constant delays apart from those arrays. `series` has power series, for
moments, and `precise` has mpmath's numbers, for many digits.
"""
