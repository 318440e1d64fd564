"""The unit of a changeover matrix, as the texts around it name it.

The *captions* of a matrix are its corner, the rows above it, and the name of its sheet. All but the
corner are free text, in which "Second press", "Line H" or "80 hours worked" name no unit.
"""

import re
from collections.abc import Sequence

from ...model.errors import ModelError
from ..sheets.layout import is_unit, split_title
from ..units import TIME, Unit, parse_unit

# A plural that follows no number, a singular that is no adjective, or any word after "in" or
# within brackets.
_UNIT_WORD = re.compile(
    r"(?<!\d )\b((?:second|sec|minute|min|hour|hr)(?:s\b|\b(?![ -](?!per\b)\w)))"
    r"|(?:[(\[]|\bin )(\w{1,12})(?:[)\]]|$)|\bin (sec|min|hr)\b",
    re.IGNORECASE,
)


def stated_unit(captions: Sequence[str]) -> Unit | None:
    """Return the unit in the corner, which is the first caption, or else that in the others."""
    in_corner = _units(captions[0], is_corner=True)
    if len(in_corner) == 1:
        return in_corner.pop()
    by_caption = [_units(caption, is_corner=False) for caption in captions[1:]]
    named = [units.pop() for units in by_caption if len(units) == 1]
    names = sorted({unit.name for unit in named})
    if len(names) > 1:
        raise ModelError(
            f"the texts around the matrix name several units, {' and '.join(names)}: state its "
            "own in the corner, as in 'From \\ To (min)'"
        )
    return max(named, key=lambda unit: unit.clock, default=None)


def _units(caption: str, *, is_corner: bool) -> set[Unit]:
    """The units of time that one caption names."""
    if not is_corner:
        caption = re.sub(r"(?<=\w)\(s\)", "", caption)  # a plural, as in "Product(s)"
    words = ["".join(groups) for groups in _UNIT_WORD.findall(caption.replace("_", " "))]
    if is_corner or caption.rstrip(" :*").endswith((")", "]")):
        words.append(split_title(caption)[1])
    found = {parse_unit(word) for word in words if word and is_unit(word)}
    return {unit for unit in found if unit.power == TIME}
