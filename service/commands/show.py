"""`qinvert show`: a model as it was read."""

from ..model_options import ModelFile, reads_model
from ..output import note, print_table, printable


@reads_model
def show(model: ModelFile) -> None:
    """Show how a model was read.

    Each queue's rate and times as they were understood, the column or log that each came from,
    and every row, column and sheet that was left out. Check this before you trust a result.

    \b
    Examples:
      qinvert show examples/production_line.csv
      qinvert show examples/production_line.csv --unit h --hours-per week=80
    """
    from ...engine.model.errors import UnstableModelError
    from ...engine.polling import PollingModel
    from ..account import account_of

    reading = model.read()
    for heading, header, rows in account_of(reading):
        print(heading)
        if header:
            print_table(header, rows)
        else:
            print(*(f"- {printable(text)}" for [text] in rows), sep="\n")
        print()
    description = reading.warned()
    try:
        print(f"The load is {PollingModel.from_dict(description).load:.6g}.")
    except UnstableModelError as error:
        note(f"warning: {error}")
