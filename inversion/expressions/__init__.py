"""Transforms that users type as text.

`tokens.py` splits a formula into words, and `grammar.py` turns those into the steps of
`program.py`. The steps are then evaluated in floats or in mpmath (`arithmetic.py`), or with wide
exponents where floats overflow (`widened.py`).
"""
