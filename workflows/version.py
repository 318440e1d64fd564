"""The release of the package, which every stored result records."""

__version__ = "0.3.0"
