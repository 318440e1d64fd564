"""Runs the `qinvert` command inside the test's own process."""

import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pytest

from qinvert.service.cli import main

PACE = re.compile(r"^(qinvert: compiling kernels|\d{4}-\d\d-\d\d [\d:]{8} ).*\n", re.MULTILINE)


def strict_json(text):
    """Unlike `json.loads`, refuses NaN and Infinity."""
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@dataclass
class Run:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return strict_json(self.out)


def run(*arguments):
    """The lines that depend on the machine's pace, or on its cache of kernels, are left out."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Run(stop.value.code or 0, out.getvalue(), PACE.sub("", err.getvalue()))
