"""One minus the LST of each family of times, and of batches of them."""
