"""XML from strangers: no entities, and limits on its depth and on what is held in memory."""

from collections.abc import Callable
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from payoff_env.files.disk import MAX_ROWS, require_within

MAX_DEPTH = 100


def parse_xml(text: str | bytes, source: str, take: Callable[[Element], bool] = lambda _: False) -> Element:
    """The root of a document. `take` sees each finished element, and those for which it returns True are let go."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    parser = DefusedXMLParser(target=_Builder(source, take))
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise ValueError(f"{source} declares XML entities, which are not read: export it without them") from None
    except (ParseError, LookupError) as error:
        raise ValueError(f"{source} is not valid XML: {error}") from None


def local_name(element: Element) -> str:
    """An element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


class _Builder(TreeBuilder):
    def __init__(self, source: str, take: Callable[[Element], bool]) -> None:
        super().__init__()
        self._source = source
        self._take = take
        self._open: list[tuple[Element, int]] = []  # each with the number of elements held before it
        self._held = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        element = super().start(tag, attributes)
        self._open.append((element, self._held))
        self._held += 1
        require_within(len(self._open), MAX_DEPTH, "levels of nesting in XML", self._source)
        require_within(self._held, MAX_ROWS, "XML elements", self._source)
        return element

    def end(self, tag: str, /) -> Element:
        element = super().end(tag)
        _, held_before = self._open.pop()
        if self._open and self._take(element):
            del self._open[-1][0][-1]
            self._held = held_before
        return element
