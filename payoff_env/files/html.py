"""A page that holds all that it shows, so that it opens offline. Text goes in as nodes, and so is never markup."""

import base64
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, tostring

from payoff_env.files.disk import FilePath, atomic_write
from payoff_env.text import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 11pt/1.45 system-ui, sans-serif; color: #111; background: white; max-width: 50em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.7em; line-height: 1.2 }
h2 { font-size: 1.25em; margin-top: 1.6em; border-bottom: 2px solid #0072B2 }
h2, h2 + p, thead { break-after: avoid }
li { margin: 0.35em 0 }
img { width: 100% }
div { overflow-x: auto }
table { border-collapse: collapse; width: 100%; margin: 0.8em 0; font-size: 0.88em; font-variant-numeric: tabular-nums }
th, td { padding: 0.15em 0.6em; border-bottom: 1px solid #ccc; text-align: right; vertical-align: top }
th { border-color: #111; vertical-align: bottom }
.apart { break-before: page }
.text { text-align: left }
tr, li, img { break-inside: avoid }
@page { margin: 16mm }
@media print { body { font-size: 10pt; max-width: none; margin: 0; padding: 0 } div { overflow: visible } }
"""


class Page:
    """Blocks, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._root = Element("html", lang="en")
        head, self._body = SubElement(self._root, "head"), SubElement(self._root, "body")
        SubElement(head, "meta", charset="utf-8")
        SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": POLICY})
        SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
        _add(head, "title", title)
        SubElement(head, "style").text = STYLE
        _add(self._body, "h1", title)

    def section(self, title: str, introduction: str = "", on_new_page: bool = False) -> None:
        _add(self._body, "h2", title).attrib.update({"class": "apart"} if on_new_page else {})
        if introduction:
            self.paragraph(introduction)

    def paragraph(self, text: str) -> None:
        _add(self._body, "p", text)

    def items(self, texts: Iterable[str]) -> None:
        block = SubElement(self._body, "ul")
        for text in texts:
            _add(block, "li", text)

    def table(self, titles: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
        """A table whose first `text_columns` are set left."""
        table = SubElement(SubElement(self._body, "div"), "table")
        for part, tag, lines in (
            (SubElement(table, "thead"), "th", [titles]),
            (SubElement(table, "tbody"), "td", rows),
        ):
            for line in lines:
                row = SubElement(part, "tr")
                for column, text in enumerate(line):
                    _add(row, tag, text).attrib.update({"class": "text"} if column < text_columns else {})

    def picture(self, figure: "Figure", description: str) -> None:
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=170)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        SubElement(self._body, "img", src=source, alt=description)

    def save(self, path: FilePath) -> None:
        with atomic_write(path) as file:
            file.write(f"<!DOCTYPE html>\n{tostring(self._root, 'unicode', method='html')}\n".encode())


def _add(parent: Element, tag: str, text: str) -> Element:
    element = SubElement(parent, tag)
    element.text = visible(text)
    return element
