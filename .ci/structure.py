"""Checks that a folder includes only folders above it, and that quotes and links are not stale."""

import re
import sys
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parent.parent
LAYERS = ["core", "mesh", "mesher", "basis", "space", "forms", "assembly", "solve", "field",
          "analysis", "io", "distributed"]
INCLUDE = re.compile(r'^\s*#\s*include\s*(?:<polyspline/(.+?)>|"(.+?)")', re.MULTILINE)
QUOTE = re.compile(r"<!--\s*quote:\s*(\S+)\s*-->(?:\s*```[^\n]*\n(.*?)^\s*```)?",
                   re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md"))]


def place(path: Path, match: "re.Match[str]") -> str:
    line = match.string.count("\n", 0, match.start()) + 1
    return f"{path.relative_to(ROOT)}:{line}"


def layer_faults() -> Iterator[str]:
    library = ROOT / "include/polyspline"
    for header in sorted(library.glob("*/**/*.hpp")):
        folder = header.relative_to(library).parts[0]
        if folder not in LAYERS:
            yield f"{header.relative_to(ROOT)}: give the folder {folder} its place in LAYERS"
            continue
        allowed = LAYERS[:LAYERS.index(folder) + 1]
        for match in INCLUDE.finditer(header.read_text()):
            if match[2]:
                yield f"{place(header, match)}: include {match[2]} as <polyspline/...>"
            elif match[1].split("/")[0] not in allowed:
                yield f"{place(header, match)}: {folder} may not include {match[1]}"


def unindented(code: str) -> str:
    return "".join(f"\n{line.strip()}" for line in code.strip().splitlines()) + "\n"


def quote_faults() -> Iterator[str]:
    for page in PAGES:
        for match in QUOTE.finditer(page.read_text()):
            source = ROOT / match[1]
            if not match[2]:
                yield f"{place(page, match)}: no fenced block follows"
            elif not source.is_file():
                yield f"{place(page, match)}: there is no file {match[1]}"
            elif unindented(match[2]) not in unindented(source.read_text()):
                yield f"{place(page, match)}: this code is no longer in {match[1]}"


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def link_faults() -> Iterator[str]:
    for page in PAGES:
        for match in LINK.finditer(page.read_text()):
            target = page.parent / match[1] if match[1] else page
            if not target.exists() or (match[2] and match[2] not in anchors(target)):
                yield f"{place(page, match)}: the link {match[0][2:-1]} leads nowhere"


if __name__ == "__main__":
    sys.exit("\n".join([*layer_faults(), *quote_faults(), *link_faults()]) or 0)
