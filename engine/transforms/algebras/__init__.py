"""The kinds of number in which a transform can be evaluated: complex, power series and mpmath."""
