"""Distributions of polling models, and transform inversion, with an error for every number.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that a
program pays only for what it needs.
"""

import lazy_loader

from .workflows.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
