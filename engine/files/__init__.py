"""Model files, and the forgiving reading that they share with every other input."""

from ..model.system import System
from .documents import parse_document, read_document
from .models import clean_model, dump_system, parse_queues, parse_system
from .options import ModelOptions
from .sources import describe, parse_model, read_model
from .spelling import located

__all__ = [
    "ModelOptions",
    "System",
    "clean_model",
    "describe",
    "dump_system",
    "located",
    "parse_document",
    "parse_model",
    "parse_queues",
    "parse_system",
    "read_document",
    "read_model",
]
