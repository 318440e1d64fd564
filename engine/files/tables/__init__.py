"""Reading a model from a table that has a row for each queue; see docs/tables.md.

`queues` leads the steps. `titles` and `columns` interpret the header, `body` picks the rows that
are queues, and `rows` reads them. `matrices` and `changeovers` add times that depend on the next
queue. `omissions` records what was not used.
"""

from .queues import parse_frame, parse_table, table_header

__all__ = ["parse_frame", "parse_table", "table_header"]
