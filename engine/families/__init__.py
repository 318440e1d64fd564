"""Families of models: one model with some parameters left open, at many values of them.

`PollingModel.vary`, sweeps and the decision tools all build their models here, in these steps:

1. `paths` reads a path such as "Q1.service.mean" and gives a `Parameter` (`parameters`).
2. `template` joins a model with its open parameters.
3. `members` takes a column of values for each parameter (`columns`) and gives a model for each row.
It builds on `settings`, `edits` and `rates`, and writes the models' texts with `canonical`.
4. `stack` computes the models that share a structure together.

`family` and `distribution` hold the public classes on top of these steps.
"""
