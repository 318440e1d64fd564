"""Whole tasks on top of the engine and the store: solving, sweeping and taking decisions."""
