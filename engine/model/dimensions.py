"""What a number in a model measures, as the power of time in its unit. A pure number has 0.

A change of the unit of time multiplies each number by the conversion factor to this power.
"""

TIME, RATE = 1, -1

# The logarithm of a time is no power of it: a change of the unit adds a constant to it.
LOG_TIME = None
