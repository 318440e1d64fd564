"""Warnings that point at the user's line, however deep inside the package they arise."""

import sys
import warnings
from types import FrameType

# Frames of these packages are never the user's: qinvert, and the wrappers that it calls through.
_PASSED_OVER = {__name__.partition(".")[0], "contextlib", "functools"}


def warn_caller(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Issue a warning, which Python attributes to the nearest line outside qinvert."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and _package_of(frame) in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]
