"""From a transform to probabilities, quantiles, moments and the decay rate, each with its error.

Begin with `variable`, which chooses the method for each statistic:

- `moments` reads moments from the power series of the transform.
- `shortcuts` holds the quick methods for a time: a fit, and a short Fourier series.
- `probabilities` and `quantiles` are the general methods, for what the shortcuts leave. They rest
  on `parts`, which takes the atoms out of a distribution, and on `lattice`.
- `refinement` is the loop that passes the values which miss their tolerance to the next method.

The inverters get their samples of the transform from `sampling`. Every method returns an `Inexact`:
an array of values with a bound on the absolute error of each. An infinite error means that the
method could not give the value. docs/measures.md describes the methods.
"""
