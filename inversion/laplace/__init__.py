"""The inversion of Laplace transforms.

`invert.py` takes a user's call, and `steps.py` carries it out. The transform is first searched for
growth and ringing (`survey.py`, with `axis.py`, `delays.py` and `growth.py`). Then the Fourier
series on a Bromwich line is summed (`bromwich.py`, with `series.py` and `filters.py`).
`many_digits.py` does the same in mpmath, with `screen.py` and `precise.py`.
"""
