"""A distribution taken apart into atoms and a continuous part, and how each is inverted.

`split` takes the distribution apart. `base` holds what the parts share, `atoms` is the part on a
lattice, and `continuous` the part with a density. `kinks`, `ripple` and `staircase` deal with what
constant times do to the continuous part.
"""
