"""Sweeps: the same questions asked of every model in a grid, with the answers kept in a store.

A point is one combination of parameter values, and so one model. A run goes as follows:

1. `plan` reads the sweep file. Its points are described by `grid`, `ranges` and `round_off`.
2. `ledger` finds what the store lacks, as `jobs`. `heading` names the sweep in the store.
3. `backlog` cuts the jobs to size, and `driver` sends them to workers as `batches`.
4. `ledger` saves the answers that come back, and counts the points in a `tally`.

`sweeping` and `querying` hold the public functions `sweep` and `query`.
"""
