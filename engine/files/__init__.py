"""Model files, and the forgiving reading that they share with every other input."""

from .documents import parse_document, read_document
from .models import clean_model, dump_queues, parse_queues
from .sources import describe, parse_model, read_model
from .spelling import located

__all__ = [
    "clean_model",
    "describe",
    "dump_queues",
    "located",
    "parse_document",
    "parse_model",
    "parse_queues",
    "read_document",
    "read_model",
]
