"""Which name in a formula is its variable, and what to say if that cannot be told.

A user gives the other names their values by *let*: `--let a=2` on the command line. A name without
a value is called *free*.
"""

import re
from collections.abc import Collection

# The names that are a variable by default, each with the kind of transform that it stands for:
# "s" for a Laplace transform, and "z" for a generating function in powers of z.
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
    # In a product, all letters have a value, or all but the variable.
    is_product = len(name) > 1 and sum(letter not in defined for letter in name) <= 1
    return None if is_product or _IMAGINARY_PRODUCT.fullmatch(name) else name


def advice(name: str, free: Collection[str], kind_is_given: bool) -> str | None:
    """What to say of an unknown name, if more is wrong than that it lacks a value.

    `free` holds all names in the formula that have no value, the default variables included.
    `kind_is_given` says that the user has named the kind of transform, so that any name may be the
    variable.
    """
    has_variable = any(each.lower() in ("s", "z") for each in free)
    imaginary = [each for each in free if each in _IMAGINARY_UNITS]
    imaginary += [each for each in free if _IMAGINARY_PRODUCT.fullmatch(each) and not has_variable]
    if imaginary:
        return (
            "complex constants and characteristic functions are not supported. For a variable "
            "that is never negative, write -s for i*t, which gives its Laplace transform. "
            f"If {imaginary[0]} is a real parameter, give it a value by let"
        )
    if has_variable:
        return None
    if kind_is_given:
        if len(free) == 1:  # `only_candidate` has then refused it as a product
            return f"write {'*'.join(name)} for a product"
        return f"of {', '.join(free):.80}, give all but the variable a value by let"
    return (
        f"if it is the variable, say what the formula is with --kind laplace, pgf or z "
        f"({NOT_SUPPORTED}); if it is a parameter, give it a value by let"
    )
