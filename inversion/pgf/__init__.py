"""Generating functions: the lattice-Poisson rule."""
