"""Hooks for MkDocs, which make a site of pages that are written to be read in the repository.

The README becomes the home page, and its table of pages gives the order of the menu. A file outside
docs/ that a page links to, such as an example, gets a page of its own. The API reference is made
from the names in api/__init__.pyi. So neither a new page nor a new name needs an entry here.
"""

import ast
import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
README, CONTRIBUTING = ROOT / "README.md", ROOT / "CONTRIBUTING.md"

# The target of a link to a file, without its anchor.
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
IMAGES = (".png", ".svg")

# The chapters of the API reference. A name stands in the chapter that has the longest start of the
# path of its module.
CHAPTERS = {
    "Models": ("engine",),
    "Laws of times": ("engine.model.laws",),
    "Distributions": ("engine.distribution", "engine.joint"),
    "Mean values": ("engine.means",),
    "Simulation": ("engine.runs", "engine.simulation"),
    "Solving and sweeps": ("workflows",),
    "Decisions": ("workflows.decisions",),
    "The store": ("store", "workflows.sweeps.querying"),
    "Inversion": ("inversion",),
    "Plots": ("service",),
    "Errors": ("engine.model.errors",),
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the generated pages, point all links at their places on the site, and set the menu."""
    manual = sorted(DOCS.rglob("*.md"))
    for path in [README, CONTRIBUTING, *manual]:
        _publish(path, files, config)

    reference = []
    for title, names in _public_names().items():
        place = f"reference/{title.lower().replace(' ', '-')}.md"
        entries = "".join(f"\n::: qinvert.{name}\n" for name in names)
        files.append(File.generated(config, place, content=f"# {title}\n{entries}"))
        reference.append(place)

    # The README's table comes last in it, so the last mention of a page decides its position.
    mentioned = [ROOT / link for link in LINK.findall(README.read_text(encoding="utf-8"))]
    position = {path: index for index, path in enumerate(mentioned)}
    manual.sort(key=lambda path: position.get(path, len(mentioned)))
    config.nav = [
        {"Home": _place(README)},
        {"Manual": [_place(path) for path in manual]},
        {"API reference": reference},
        _place(CONTRIBUTING),
    ]
    return files


def _public_names() -> dict[str, list[str]]:
    """The names that the package exports, by chapter."""
    chapter_of = {start: title for title, starts in CHAPTERS.items() for start in starts}
    names: dict[str, list[str]] = {title: [] for title in CHAPTERS}
    for statement in ast.parse((ROOT / "api/__init__.pyi").read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            start = max(filter(statement.module.startswith, chapter_of), key=len)
            names[chapter_of[start]] += [alias.name for alias in statement.names]
    return names


def _place(path: Path) -> str:
    """Where a file or folder of the repository stands among the pages of the site."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS) and path.is_file():
        return path.relative_to(DOCS).as_posix()
    place = f"repository/{path.relative_to(ROOT).as_posix()}"
    # Web servers hide the names that begin with a dot.
    place = place.replace("/.", "/dot-")
    return place if path.suffix in (".md", *IMAGES) else f"{place}.md"


def _publish(path: Path, files: Files, config: MkDocsConfig) -> None:
    """Put a file on the site, and with it every file that it links to."""
    place = _place(path)
    if path.suffix in IMAGES:
        files.append(File.generated(config, place, abs_src_path=str(path)))
        return
    if place in files.src_uris:
        files.remove(files.src_uris[place])
    page = File.generated(config, place, content="", inclusion=InclusionLevel.NOT_IN_NAV)
    files.append(page)

    def relink(link: re.Match[str]) -> str:
        folder = path if path.is_dir() else path.parent
        target = (folder / link[0]).resolve()
        if not target.exists() or not target.is_relative_to(ROOT):
            raise PluginError(f"{path.relative_to(ROOT)} links to {link[0]}, which does not exist")
        if _place(target) not in files.src_uris:
            _publish(target, files, config)
        return Path(os.path.relpath(_place(target), Path(place).parent)).as_posix()

    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(
            each.name for each in path.iterdir() if not each.name.startswith((".", "__"))
        )
        listing = "".join(f"- [`{name}`]({name})\n" for name in names)
        page.content_string = title + LINK.sub(relink, listing)
    elif path.suffix == ".md":
        page.content_string = LINK.sub(relink, path.read_text(encoding="utf-8"))
    else:
        language = path.suffix.removeprefix(".") or "text"
        page.content_string = f"{title}````{language}\n{path.read_text(encoding='utf-8')}\n````\n"
