"""The examples in the docstrings run, and print what they show."""

import ast
import doctest
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("api", "engine", "inversion", "service", "store", "workflows")
SOURCES = [
    path.relative_to(ROOT).as_posix()
    for folder in FOLDERS
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
DOCUMENTED = ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef


def failures(source, filename):
    """Run the examples of each docstring by themselves, as a user would who copies them.

    Each starts in a new folder beside a copy of examples/, so that none finds another's store.
    """
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    reports = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, DOCUMENTED) and ast.get_docstring(node):
            name, line = getattr(node, "name", filename), node.body[0].lineno - 1
            examples = doctest.DocTestParser().get_doctest(
                ast.get_docstring(node, clean=False), {}, name, filename, line
            )
            if examples.examples:
                with TemporaryDirectory() as folder, chdir(folder):
                    shutil.copytree(ROOT / "examples", "examples")
                    runner.run(examples, out=reports.append)
    return "".join(reports)


@pytest.mark.parametrize("source", SOURCES)
def test_the_examples_print_what_they_show(source):
    matplotlib.use("agg")
    report = failures((ROOT / source).read_text(encoding="utf-8"), source)
    assert not report, report


def test_a_wrong_example_is_seen():
    source = 'class Sum:\n    def value(self):\n        """\n>>> 1 + 1\n{}\n"""'
    assert failures(source.format(2), "sum.py") == ""
    assert "Expected:\n    3" in failures(source.format(3), "sum.py")
