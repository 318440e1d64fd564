"""Which name in a formula is its variable, and what to say if that cannot be told."""

import re
from collections.abc import Collection

# The names that are a variable by default, each with the kind of transform that it stands for.
VARIABLES = {"s": "s", "p": "s", "z": "z"}

NOT_SUPPORTED = "two-sided transforms and characteristic functions are not supported"
_IMAGINARY_UNITS = {"i", "j", "I", "J"}
_IMAGINARY_PRODUCT = re.compile(r"[ij](?:[twu][a-z]?|omega)")  # as in exp(itx) and 1/(1 + jw)


def only_candidate(free: Collection[str], defined: Collection[str]) -> str | None:
    """The name that can be the variable, if there is just one among those without a value.

    A name such as `ax` is no candidate if `a` is defined, since a product is then meant.
    """
    if len(free) != 1:
        return None
    [name] = free
    is_product = len(name) > 1 and sum(letter not in defined for letter in name) <= 1
    return None if is_product or _IMAGINARY_PRODUCT.fullmatch(name) else name


def advice(name: str, free: Collection[str], kind_is_given: bool) -> str | None:
    """What to say of an unknown name, if more is wrong than that it lacks a value.

    `free` holds all names in the formula that have no value, the default variables included.
    """
    has_variable = any(each.lower() in ("s", "z") for each in free)
    units = [each for each in free if each in _IMAGINARY_UNITS]
    units += [each for each in free if _IMAGINARY_PRODUCT.fullmatch(each) and not has_variable]
    if units:
        return (
            "complex constants and characteristic functions are not supported. For a variable "
            "that is never negative, write -s for i*t, which gives its Laplace transform. "
            f"If {units[0]} is a real parameter, give it a value by let"
        )
    if has_variable:
        return None
    if kind_is_given:
        if len(free) == 1:
            return f"write {'*'.join(name)} for a product"
        return f"of {', '.join(free):.80}, give all but the variable a value by let"
    return (
        f"if it is the variable, say what the formula is with --kind laplace, pgf or z "
        f"({NOT_SUPPORTED}); if it is a parameter, give it a value by let"
    )
