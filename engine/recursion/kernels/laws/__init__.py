"""The LSTs of times: a file for each family of laws. `family.py` tells how to add one."""
