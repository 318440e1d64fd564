"""Polling models, their transforms, moments, distributions and simulation."""

# Every stored record notes this version, and only records of the present one are reused. Raise it
# when a change alters results by more than their errors. Version 1 could miss the atoms of constant
# times, and called such values converged.
ALGORITHM_VERSION = 2

# How a distribution may be computed: by inverting its transform, or by simulation.
SIMULATION = "simulation"
METHODS = ("auto", "euler", "talbot", SIMULATION)

# Goes with every simulated value, into results, records and stores.
SIMULATED = "simulated: the error is the half-width of a 99% interval"
SIMULATION_RTOL = 0.01  # the relative error at which a simulation aims, unless it is given one
