"""What a long `solve` or search shows on standard error."""

import io
import re
import time
from contextlib import ExitStack, redirect_stderr

import pytest

from qinvert.engine.recursion.kernels.compiling import compiling
from qinvert.service import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(pattern, stream):
    deadline = time.monotonic() + 30
    while not re.search(pattern, stream.getvalue()):
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_a_short_run_shows_nothing(kind, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 60)
    with redirect_stderr(kind()) as stream, progress.show_count("solve", "values") as count:
        count(1, 2)
    assert stream.getvalue() == ""


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_a_long_run_is_shown_before_its_first_count_and_after(kind, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    with redirect_stderr(kind()) as stream, progress.show_count("solve", "values") as count:
        wait_for(r"solve.* for [\d.]+ s", stream)
        count(5, 2000)
        wait_for(r"5( of |/)2,000 values[;,] .* left", stream)


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_compiling_is_shown_in_place_of_the_count(kind, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    with redirect_stderr(kind()) as stream, ExitStack() as first_run:
        first_run.enter_context(compiling())
        with progress.show_count("solve", "values") as count:
            count(0, 10)
            wait_for(r"solve.*compiling kernels.* for [\d.]+ s", stream)
            assert "10 values" not in stream.getvalue()
            first_run.close()
            wait_for(r"0( of |/)10 values", stream)
