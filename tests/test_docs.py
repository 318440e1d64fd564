"""The examples of the README and the docs run, the tutorial is true, and links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
TUTORIAL = ROOT / "docs/tutorial.md"
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SHELL = "import subprocess; subprocess.run(['sh', '-ec', {!r}], check=True)\n"
# A command with what it prints, or a file with its contents.
SHOWN = re.compile(r"^```sh\n([^`]*)```\n(?:\n```text\n([^`]*)```)?", re.MULTILINE)
QUOTED = re.compile(r"`(examples/\S+)`:\n\n```\w+\n([^`]*)```")


@pytest.fixture
def run(tmp_path):
    """Runs a command beside a copy of the examples, and returns what it prints."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "agg"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != TUTORIAL and BLOCK.search(PAGES[p])], ids=lambda p: p.name
)
def test_the_examples_run(page, run):
    blocks = BLOCK.findall(PAGES[page])
    script = "import warnings, qinvert; warnings.simplefilter('error', qinvert.AccuracyWarning)\n"
    script += "".join(code if kind == "python" else SHELL.format(code) for kind, code in blocks)
    run(sys.executable, "-c", script)


def parts(output):
    """Its words and its numbers, without the errors: those have exponents, and may change."""
    output = re.sub(r"\S+e[-+]\d+|--+", "", output)
    number = re.compile(r"\d+(?:\.\d+)?")
    return number.sub("#", output).split(), [float(text) for text in number.findall(output)]


def test_the_tutorial_shows_the_files_and_what_its_commands_print(run):
    quoted, shown = QUOTED.findall(PAGES[TUTORIAL]), SHOWN.findall(PAGES[TUTORIAL])
    assert quoted
    for name, text in quoted:
        assert text in (ROOT / name).read_text(encoding="utf-8")
    assert len(shown) == len(BLOCK.findall(PAGES[TUTORIAL]))
    for command, output in shown:
        words, numbers = parts(output)
        assert parts(run("sh", "-ec", command)) == (words, pytest.approx(numbers, rel=1e-5))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page.resolve()], re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    links = [
        (page.parent / file if file else page, anchor)
        for page, text in PAGES.items()
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text)
    ]
    assert links
    assert [file for file, _ in links if not file.exists()] == []
    assert [
        (file, anchor) for file, anchor in links if anchor and anchor not in anchors(file)
    ] == []
