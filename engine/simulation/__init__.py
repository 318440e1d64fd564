"""The simulator: a check that shares no formula with the rest, and the method where none exists."""
