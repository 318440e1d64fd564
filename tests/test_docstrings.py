"""`help()` explains every public function, class and method, and shows its real keywords."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest
from interface import BUILT_BY_MODELS, INTERNAL

import qinvert as qi

# These pass their keywords on to Matplotlib.
OPEN_KEYWORDS = {"plot_distribution": "style", "plot_sweep": "style"}


def section(text, title):
    """The lines under a heading in NumPy's style, up to the next heading."""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def own_docstring(thing):
    """A dataclass without a docstring gets its signature for one, which explains nothing."""
    if not isinstance(thing, type):
        return inspect.getdoc(thing) or ""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{thing.__name__}(") else text


def parameter_gaps(name, function, text):
    described = section(text, "Parameters")
    if dataclasses.is_dataclass(function):
        described += section(text, "Attributes")
    entries = re.findall(r"^(\S[^:\n]*)", described, re.M)
    names = set(re.findall(r"\w+", " ".join(entries)))
    parameters = inspect.signature(function).parameters.values()
    missing = [p.name for p in parameters if p.name not in {*names, "self"} and p.name[0] != "_"]
    if missing:
        yield f"{name}: Parameters lacks {', '.join(missing)}"
    for p in parameters:
        if p.kind is p.VAR_KEYWORD and OPEN_KEYWORDS.get(name) != p.name:
            yield f"{name}: hides its keywords in **{p.name}"


def members(cls):
    """The public methods and properties that qinvert gives a class."""
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        if name[0] != "_" and name not in INTERNAL and owner.__module__.startswith("qinvert"):
            member = getattr(cls, name)
            if inspect.isroutine(member) or isinstance(member, property | cached_property):
                yield name, member


def gaps(name, thing):
    text = own_docstring(thing)
    if not text:
        yield f"{name}: no docstring"
    if ">>> " not in section(text, "Examples"):
        yield f"{name}: no Examples"
    is_error = isinstance(thing, type) and issubclass(thing, Exception)
    if not is_error and name not in BUILT_BY_MODELS and not inspect.isabstract(thing):
        yield from parameter_gaps(name, thing, text)
    for attribute, member in members(thing) if isinstance(thing, type) else ():
        path, text = f"{name}.{attribute}", inspect.getdoc(member)
        if not text:
            yield f"{path}: no docstring"
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from parameter_gaps(path, member, text)


@pytest.mark.parametrize("name", qi.__all__)
def test_a_public_name_is_explained(name):
    assert list(gaps(name, getattr(qi, name))) == []


def test_each_kind_of_gap_is_seen():
    def bare(rate, **options):
        pass

    assert list(gaps("bare", bare)) == [
        "bare: no docstring",
        "bare: no Examples",
        "bare: Parameters lacks rate, options",
        "bare: hides its keywords in **options",
    ]
