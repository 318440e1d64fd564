"""Random trees, printed as each tool would, come back with their value."""

import contextlib
import os

import pytest
from formula_trees import LET, SPELLINGS, UnfitError, printed, trees, value
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st
from mpmath import mp

from qinvert.inversion.expressions.grammar import parse_expression

S = 0.7 + 0.4j
seeded = settings(
    max_examples=int(os.environ.get("QINVERT_EXAMPLES", 80)),  # more for a long search
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def exact(tree):
    """Trees whose value moves with the precision are passed over."""
    try:
        rough = value(tree, S)
        with mp.workdps(30):
            fine = value(tree, S)
    except (UnfitError, ZeroDivisionError):
        reject()
    return complex(fine) if abs(rough / fine - 1) < 1e-13 else reject()


@seeded
@given(trees)
def test_every_spelling_gives_the_value_of_its_tree(tree):
    expected = pytest.approx(exact(tree), rel=1e-9)
    for spelling in SPELLINGS:
        formula = parse_expression(printed(tree, spelling), LET)
        assert formula(S) == expected, formula.text
        assert complex(formula(mp.mpc(S))) == expected, formula.text


@seeded
@given(trees)
def test_with_the_fewest_brackets_it_is_right_or_refused_as_ambiguous(tree):
    expected = pytest.approx(exact(tree), rel=1e-9)
    for spelling in SPELLINGS:
        text = printed(tree, spelling, bare=True)
        try:
            found = parse_expression(text, LET)(S)
        except ValueError as error:
            found = str(error)
        assert found == expected or "ambiguous; write" in str(found), text


PIECES = [*"()[]{}^_*/+-,.!\\ 0es²₁", "", "**", "\\frac", "K_", "hyper", "1e300", "besselk(", "="]
edits = st.tuples(st.integers(0, 99), st.integers(0, 2), st.sampled_from(PIECES) | st.characters())


@seeded
@given(trees, st.sampled_from(list(SPELLINGS)), st.lists(edits, min_size=1, max_size=3))
def test_mutated_text_is_read_or_refused_with_a_reason(tree, spelling, changes):
    text = printed(tree, spelling, bare=True)
    for place, length, piece in changes:
        start = place % (len(text) + 1)
        text = text[:start] + piece + text[start + length :]
    try:
        formula = parse_expression(text, LET)
    except ValueError as error:
        formula = str(error)
    if isinstance(formula, str):
        assert formula.startswith(("cannot read the", "the formula")), text
        return
    assert formula([S, 2]).shape == (2,)
    with contextlib.suppress(ArithmeticError):  # which the inverters take for NaN
        assert hasattr(formula(mp.mpc(S)), "context")
