"""The infinite product, and its kernels."""
