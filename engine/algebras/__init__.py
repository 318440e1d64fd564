"""The kinds of number in which a formula can be evaluated: complex, power series and mpmath."""
