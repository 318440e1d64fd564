"""The laws that models may name, and what their keys measure.

These tables grow as laws are registered, so look things up in them when needed and keep no copy.

A *spelling* is a set of keys that describes a law, such as `mean` and `scv` for a gamma law.
"""

from typing import TypeVar

from ..dimensions import LOG_TIME, TIME
from .base import Law, Spellings

L = TypeVar("L", bound=Law)

# By `dist`: the class, and the sets of keys that describe it.
LAWS: dict[str, type[Law]] = {}
SPELLINGS: dict[str, Spellings] = {}

# By key, which means the same in every law: its power of time unless that is 0, and the depth of
# its list if it holds one.
POWERS: dict[str, int] = {"shift": TIME}
LISTS: dict[str, int] = {}
# The keys that hold the logarithm of a time.
LOGARITHMS: set[str] = set()


def register(law: type[L]) -> type[L]:
    """Make a law known by its `dist`, to model files, tables, sweeps and the HTTP service.

    Parameters
    ----------
    law : type
        A subclass of `Law`, which is a frozen dataclass.

    Returns
    -------
    type
        `law` itself, so that this serves as a decorator.

    Raises
    ------
    ValueError
        If its `dist` is taken, or one of its keys has another unit or depth in another law.
    """
    if law.dist in LAWS:
        raise ValueError(f"there is a law {law.dist!r} already: choose another dist")
    spellings, units, lists = law._spellings(), law.units, law.lists
    taken = {key for spelling in spellings for key in spelling}.intersection(law_keys())
    for key in taken:
        known_unit = LOG_TIME if key in LOGARITHMS else POWERS.get(key, 0)
        if (known_unit, LISTS.get(key, 0)) != (units.get(key, 0), lists.get(key, 0)):
            raise ValueError(
                f"the key {key!r} has another unit or depth in other laws: "
                f"mend the units and lists of {law.__name__}, or rename the key"
            )
    LAWS[law.dist], SPELLINGS[law.dist] = law, spellings
    POWERS.update({key: power for key, power in units.items() if power})
    LISTS.update(lists)
    LOGARITHMS.update(key for key, power in units.items() if power is LOG_TIME)
    return law


def law_keys(dist: str | None = None) -> list[str]:
    """The keys in the spellings of one law, or of all. `dist` and `shift` are not among them."""
    spellings = SPELLINGS.values() if dist is None else [SPELLINGS[dist]]
    return list(dict.fromkeys(key for ways in spellings for keys in ways for key in keys))
