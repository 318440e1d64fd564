"""Searches that turn the distributions of a model into decisions.

- `capacity`: how far a parameter can go before a queue misses its target.
- `strategies`: which queue arriving customers should join, given the server's position.
- `stock`: the base stock that meets a fill rate.
- `order`: the order of the stops with the least switch-over time.
- `empty_setups`: how much switch-over time leads to empty queues.
"""
