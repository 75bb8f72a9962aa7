"""Whether the manual's links lead anywhere."""

import re
from urllib.parse import unquote, urlsplit

from tests.manual.pages import ROOT, Page

SOURCE_FOLDERS = ("epicore", "pages", "tests", "benchmarks")


def local_links(path):
    """Each relative link's address, the file that it names, and its anchor."""
    for address in Page(path).links:
        parts = urlsplit(address)
        if not parts.scheme:
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            yield address, target, unquote(parts.fragment)


def broken_links(path):
    return [
        address
        for address, target, anchor in local_links(path)
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in Page(target).anchors)
    ]


def missing_source_files(path):
    """The Python files and benchmarks that a page names, and that the checkout lacks. First folders may be omitted."""
    spans = " ".join(Page(path).code_spans)
    named = re.findall(r"(?<![\w/])[a-z_/]+\.py\b", spans)
    named += [f"benchmarks/{name}.py" for name in re.findall(r"\bbenchmarks\.([a-z_]+)", spans)]
    found = [ROOT / "app.py", *(each for folder in SOURCE_FOLDERS for each in (ROOT / folder).rglob("*.py"))]
    return [name for name in named if not any(each.as_posix().endswith(f"/{name}") for each in found)]


def reachable(*starts):
    """The pages, pictures and other files that a reader can get to by following links."""
    found, waiting = set(starts), list(starts)
    while waiting:
        targets = {target for _, target, _ in local_links(waiting.pop()) if target.is_file()} - found
        found |= targets
        waiting += [each for each in targets if each.suffix == ".md"]
    return found
