"""Laplace transforms: Bromwich series, Talbot and de Hoog."""
