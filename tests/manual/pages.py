"""The manual's pages, with their links and their examples.

A page's examples are tried in order, in one folder that starts with copies of `data` and `docs`:

- A `toml` block must load as a study or a model. If its first line is `# NAME.toml`, it is saved under that name, and
  with `# add to NAME.toml` it is appended to that file. Any other fragment is merged into the page's last whole study.
- In an `sh` block, each `epicore` or `cp` command is run. A `text` block straight after it quotes the output.
- A `python` block is run, and sees the names that the page's earlier blocks made.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
INDEX = ROOT / "docs" / "README.md"
FILE_COMMENT = re.compile(r"# (add to )?([\w.-]+\.toml)\b")


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    line: int


class Page:
    def __init__(self, path):
        self.path = Path(path)
        self._tokens = MarkdownIt("commonmark").enable("table").parse(self.path.read_text(encoding="utf-8"))
        self._inline = [child for token in self._tokens for child in token.children or ()]

    @property
    def blocks(self):
        return [Block(each.info, each.content, each.map[0] + 1) for each in self._tokens if each.type == "fence"]

    @property
    def links(self):
        """The addresses of its links and pictures."""
        return [address for each in self._inline if (address := each.attrs.get("href") or each.attrs.get("src"))]

    @property
    def code_spans(self):
        return [each.content for each in self._inline if each.type == "code_inline"]

    @property
    def anchors(self):
        """As GitHub makes them from the headings."""
        names = []
        for opening, heading in zip(self._tokens, self._tokens[1:], strict=False):
            if opening.type == "heading_open":
                words = "".join(child.content for child in heading.children)
                names.append(re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-"))
        return {f"{name}-{earlier}" if (earlier := names[:at].count(name)) else name for at, name in enumerate(names)}


def manual_pages():
    return [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def save_named_file(block, folder):
    """Does what a TOML block's first line asks, and returns the file. None if it names no file."""
    if not (named := FILE_COMMENT.match(block.text)):
        return None
    path = folder / named[2]
    path.write_text((path.read_text(encoding="utf-8") + "\n" if named[1] else "") + block.text, encoding="utf-8")
    return path
