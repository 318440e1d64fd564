"""The transform of each measure, written once for every kind of number."""
