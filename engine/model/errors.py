"""What goes wrong with a model."""


class ModelError(ValueError):
    """A model, or a question about one, makes no sense. The message names the cause."""


class UnstableModelError(ModelError):
    """Work arrives at least as fast as it is served, so there is no steady state."""


class UndefinedMeasureError(ModelError):
    """The model is sound but lacks this measure: nobody joins the queue, for instance."""


class TableError(ModelError):
    """A mistake at a place in a table. Rows and columns count from 1, as in a spreadsheet."""

    def __init__(self, message: str, row: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.row, self.column = row, column
