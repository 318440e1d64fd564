"""What the title of a column stands for, in the words of model files or of a planner.

A title names a *field* of a queue, such as `service`, and perhaps a *key* within that field and a
unit. So "Processing time SD (min)" is the key `std` of the field `service`, in minutes. Each title
is read by itself here, and `columns` settles conflicts between titles.
"""

import re
from typing import NamedTuple

from ...model.keys import Kind
from ...model.laws.registry import law_keys
from ...model.queue import QUEUE_KEYS
from ..sheets.layout import split_title
from ..sheets.samples import LOG_KEYS
from ..spelling import Words, fold
from ..times import TIMES, LawWords
from ..units import PER_PIECE

# The fields of a queue that hold a distribution, and so have keys such as `mean` and `cv`.
LAWS = tuple(name for name, key in QUEUE_KEYS.items() if key.kind in (Kind.TIME, Kind.BATCH))
STOP = "stop"  # no key of a queue: neighbouring rows with the same text here share a stop

SETUP_BEFORE = QUEUE_KEYS["setup"].title
# The keys by the titles of their columns. `matrices` reads the times that depend on the next queue.
_BY_TITLE = {
    key.title or name: name
    for name, key in QUEUE_KEYS.items()
    if key.kind is not Kind.TIME_BY_QUEUE
}
# Titles that say whether a set-up comes before or after its row.
_WHEN = {
    **dict.fromkeys(["set-up time before", "changeover before"], SETUP_BEFORE),
    **dict.fromkeys(["setup_after", "set-up time after", "changeover after"], "switchover"),
}

# By field, the other titles that people give to its column.
EVERYDAY = {
    "name": "queue, queue name, product, product name, item, article, part, SKU, station",
    "arrival_rate": "demand, demand rate, arrivals, lambda, λ",
    "service": "service time, processing time, processing, process time, production time, "
    "handling time",
    "switchover": "switch-over time, set-up, set-up time, changeover, changeover time",
}
FIELDS = Words(
    "column",
    [*_BY_TITLE, STOP],
    {title: field for field, titles in EVERYDAY.items() for title in titles.split(", ")} | _WHEN,
)

# Titles that may also mean something else: a "material" may be steel, and a "cycle time" a whole
# round. They count only where no title above gives the field, and then the earliest here counts.
_RECIPROCALS = ("production rate", "production speed", "run rate", "output rate")
_PERIODIC = {"hourly demand": "1/h", "daily demand": "1/d", "weekly demand": "1/week"}
_PERIODIC |= {"monthly demand": "1/month", "annual demand": "1/year", "yearly demand": "1/year"}
_NAMES = (
    *("description", "material description", "product description", "item description"),
    *("material", "material number", "material no.", "part number", "part no.", "item number"),
)
_FALLBACKS = {
    **dict.fromkeys(_NAMES, "name"),
    **dict.fromkeys(_PERIODIC, "arrival_rate"),
    **dict.fromkeys(["cycle time", "run time", "machine time", *_RECIPROCALS], "service"),
}
_FALLBACK_TITLES = Words("column", _FALLBACKS)

# The keys that a title may give for any time, whatever its law.
OF_ANY_LAW = ("dist", "cv", "scv", "std")
SHARES = ("cv", "scv", "probs", "initial")  # the keys that may be given in percent
LAW_KEYS = LawWords(
    "key",
    lambda: [*OF_ANY_LAW, "shift", *LOG_KEYS, *law_keys()],
    {"distribution": "dist", "average": "mean", "avg": "mean", "coefficient of variation": "cv"}
    | dict.fromkeys(["sd", "stdev", "std dev", "std. dev.", "standard deviation"], "std"),
)
_LOT_SIZE = re.compile(r"(?:lot|order|batch)(?:size|quantity|qty)|^lots?$|^moq$|losgr")


class Meaning(NamedTuple):
    """A title names a queue's `field`, or its `key`, or the `entry` from 1 of that list.

    Attributes
    ----------
    unit : str
        The text of the unit in the title.
    rank : int
        0 for a title that can mean nothing else. Of the others, the lowest rank counts.
    is_reciprocal : bool
        Whether the column holds a rate, of which the field is the reciprocal.
    match : str
        For the key `where`, the column of the log that the title names, if it does.
    """

    field: str
    key: str = ""
    entry: int = 0
    unit: str = ""
    rank: int = 0
    is_reciprocal: bool = False
    match: str = ""

    @property
    def is_amount(self) -> bool:
        """Whether it is a rate or a mean time, which a planner might add up over the products."""
        return self.field in ("arrival_rate", *TIMES) and self.key in ("", "mean", "value")


def count_known(titles: list[str]) -> int:
    """How many keys of a queue these titles name."""
    meanings = map(meaning_of, set(titles))
    return len({meaning.field for meaning in meanings if meaning})


def is_lot_size(title: str) -> bool:
    """Whether a column says how many pieces are ordered or made together."""
    return bool(_LOT_SIZE.search(fold(split_title(title)[0])))


def says_after(title: str) -> bool:
    """Whether the title of a switch-over's column says that it comes after its row."""
    return bool(re.search("switchover|after", fold(title)))


def meaning_of(title: str) -> Meaning | None:
    """Return the meaning of a title such as "Set-up time, SD (min)", or None if it is unknown."""
    meaning = _meaning(title)
    # "Demand %" and "Service %" are shares of something, which are no keys of a queue.
    is_other_share = meaning and meaning.unit == "%" and meaning.key not in ("std", *SHARES)
    return None if is_other_share and title.rstrip(" :*").endswith("%") else meaning


def _meaning(title: str) -> Meaning | None:
    where = re.fullmatch(r"(.+?)[ _.]where[ _.](.+)", title, re.IGNORECASE)
    if where:  # as in "service.where.Product"
        whole = _whole(where[1], "")
        if whole and whole.field in TIMES:
            return whole._replace(key="where", match=where[2])
    name, unit = split_title(title)
    if LAW_KEYS.get(unit):  # as in "service (cv)" and "service_shift"
        name, unit = f"{name} {unit}", ""
    name = PER_PIECE.sub("", name)
    whole = _whole(name, unit)
    if whole:
        return whole
    # Try each gap in the name as the border between a field and its key, in either order.
    entry = re.fullmatch(r"(.*)\[([1-9][0-9]{0,3})\]", name)
    name = entry[1] if entry else name
    for gap in re.finditer(r"(?: of |[ _.,:])+", name):
        before, after = name[: gap.start()], name[gap.end() :]
        for owner, part in ((before, after), (after, before)):
            whole = _whole(owner, unit)
            key = _key(whole.field, part) if whole and not whole.is_reciprocal else None
            if whole and key is not None:
                return whole._replace(key=key, entry=int(entry[2]) if entry else 0)
    return None


def _whole(name: str, unit: str) -> Meaning | None:
    """The meaning of a name that stands for a whole field."""
    title = _FALLBACK_TITLES.get(name)
    if title is None:
        field = FIELDS.get(name)
        return Meaning(_BY_TITLE.get(field, field), unit=unit) if field else None
    if title in _PERIODIC and not re.search(r"/|\bper\b", unit):
        unit = unit + _PERIODIC[title][1:] if unit else _PERIODIC[title]
    rank = 1 + list(_FALLBACKS).index(title)
    return Meaning(_FALLBACKS[title], unit=unit, rank=rank, is_reciprocal=title in _RECIPROCALS)


def _key(field: str, text: str) -> str | None:
    """Return the key of `field` that `text` names: "" for the field itself, None for no key."""
    key = LAW_KEYS.get(text)
    if field == "arrival_rate":
        if key == "mean" or fold(text) == "default":
            return ""
        return text.upper() if re.fullmatch(r"[VSvs][0-9]+", text) else None
    return key if field in LAWS else None
