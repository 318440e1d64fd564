"""The examples in the docstrings of the public names run, and print what they show."""

import doctest

import pytest

from qinvert import inversion


@pytest.mark.parametrize("name", inversion.__all__)
def test_the_examples_of_a_public_name(name):
    [examples] = doctest.DocTestFinder(recurse=False).find(getattr(inversion, name))
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0
