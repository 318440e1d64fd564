"""From numbers to choices: the best strategy, and the capacity."""
