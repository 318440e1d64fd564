"""A model as a table, with a row for each queue."""

from .queues import parse_frame, parse_table, table_header

__all__ = ["parse_frame", "parse_table", "table_header"]
