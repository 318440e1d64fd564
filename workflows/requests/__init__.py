"""The way from a request to its records, which `solve` and sweeps share.

- `request` reads the outputs and the tolerance, and lists the questions that they ask.
- `answering` has the engine or the simulator answer the questions.
- `caching` looks answers up in a store, and adds new ones.
- `records` collects the answers for one model, and gives them as records.
"""
