"""The independent check: a simulator that shares no formula with the rest."""
