"""The discrete-event simulator, which shares no formula with the rest of the package.

It is an independent check on the transforms, and the method for models that have none.

- `rules` and `draws` pack a model into arrays, on which `events` runs the compiled event loop.
- `scenario` cuts a run into stretches, and `traces` extracts a measure's observations from each.
- `estimates` gives confidence intervals for a run whose whole history is kept.
- `tally` and `intervals` do so in bounded memory, and `sequential` decides when to stop.
- `sources` and `distribution` present the results as a `Distribution`.
"""
