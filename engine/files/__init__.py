"""Reading and writing model files, with the lenient parsing that all other inputs share.

A *description* is a model as plain data: dicts, lists, numbers and texts. A file becomes a `System`
in three steps:

1. `sources` tells the format. `documents` parses TOML and JSON, and `tables` reads CSV files,
workbooks and DataFrames.
2. `quantities` converts all times and rates to one unit, and loads the files of samples.
3. `models` normalises the spelling of the description, and builds the queues and the route.
"""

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
