"""XML from strangers: no entities, and limits on its depth and on what is held in memory."""

from collections.abc import Callable
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from payoff_env.files import progress
from payoff_env.files.disk import MAX_ROWS, require_within

MAX_DEPTH = 100
BLOCK = 2**16

Take = Callable[[Element, Element], bool]


def parse_xml(text: str | bytes, source: str, take: Take = lambda element, parent: False) -> Element:
    """The root of a document. `take` sees finished elements in order, and those that it returns True for are let go."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    builder, pruner = TreeBuilder(), _Pruner(source, take)
    top = builder.start("top", {})  # a handle on the tree while it grows
    guard, parser = DefusedXMLParser(target=_Prologue()), XMLParser(target=builder)
    try:
        # Entities are declared before the root, so the guarded parser, which is slow, need read no further.
        with suppress(_RootReached):
            guard.feed(text)
            guard.close()
        for start in range(0, len(text), BLOCK):
            parser.feed(text[start : start + BLOCK])
            pruner.prune(top, depth=0, is_open=True)
            progress.report(f"Reading {source}", start + BLOCK, len(text))
        parser.close()
    except DefusedXmlException:
        raise ValueError(f"{source} declares XML entities, which are not read: export it without them") from None
    except (ParseError, LookupError) as error:
        raise ValueError(f"{source} is not valid XML: {error}") from None
    pruner.prune(top[0], depth=1, is_open=False)
    return top[0]


def local_name(element: Element) -> str:
    """An element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


class _RootReached(Exception):
    pass


class _Prologue:
    def start(self, *_: object) -> None:
        raise _RootReached


class _Pruner:
    def __init__(self, source: str, take: Take) -> None:
        self._source, self._take = source, take
        self._seen: dict[Element, int] = {}  # how many children of each open element have been offered and kept
        self._held = 0

    def prune(self, parent: Element, depth: int, is_open: bool) -> None:
        """Offer the children that are new and finished. The last child of an open element may be open too."""
        require_within(depth, MAX_DEPTH, "levels of nesting in XML", self._source)
        start, end, kept = self._seen.pop(parent, 0), max(len(parent) - is_open, 0), []
        for child in parent[start:end]:
            if not self._take(child, parent):
                kept.append(child)
                self.prune(child, depth + 1, is_open=False)
        parent[start:end] = kept
        self._held += len(kept)
        require_within(self._held, MAX_ROWS, "XML elements", self._source)
        if is_open and len(parent):
            self._seen[parent] = start + len(kept)
            self.prune(parent[-1], depth + 1, is_open=True)
