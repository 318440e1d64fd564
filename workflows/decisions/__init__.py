"""From numbers to choices: the best strategy."""
