"""Inversion on the lattice of constant times, and of counts."""
