"""The errors that a model, or a question about one, can raise."""


class ModelError(ValueError):
    """A model, or a question about one, makes no sense. The message names the cause.

    Examples
    --------
    >>> import qinvert as qi
    >>> try:
    ...     qi.Exponential(-1)
    ... except qi.ModelError as error:
    ...     print(error)
    mean must not be negative, but is -1
    """


class UnstableModelError(ModelError):
    """Work arrives at least as fast as it is served, so there is no steady state.

    Examples
    --------
    >>> import qinvert as qi
    >>> try:
    ...     qi.PollingModel.mg1(1.2, qi.Exponential(1))
    ... except qi.UnstableModelError as error:
    ...     print(error)
    the model is unstable: its load is 1.2 and must be below 1; ...
    """


class UndefinedMeasureError(ModelError):
    """The model is sound but lacks this measure: nobody joins the queue, for instance.

    Examples
    --------
    >>> import qinvert as qi
    >>> model = qi.load_model("examples/two_queues.toml")
    >>> try:
    ...     model.waiting_time("Q1", "V2")
    ... except qi.UndefinedMeasureError as error:
    ...     print(error)
    there is no waiting_time@V2 of Q1: nobody arrives there
    """


class TableError(ModelError):
    """A mistake at a place in a table.

    Attributes
    ----------
    row, column : int or None
        The place, where it is known. Both count from 1, as in a spreadsheet with a row of titles.

    Examples
    --------
    >>> import qinvert as qi
    >>> import pandas as pd
    >>> table = pd.DataFrame({"Arrival rate": [0.5], "Service": ["soon"], "Switch-over": [1]})
    >>> try:
    ...     qi.load_model(table)
    ... except qi.TableError as error:
    ...     print(error.row, error.column)
    2 2
    """

    def __init__(self, message: str, row: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.row, self.column = row, column
