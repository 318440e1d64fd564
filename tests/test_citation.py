"""CITATION.cff names the release that it stands in."""

from pathlib import Path

import qinvert as qi


def test_the_citation_has_the_version_of_the_package():
    citation = (Path(__file__).parent.parent / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {qi.__version__}" in citation.splitlines()
