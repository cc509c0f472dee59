"""XML as KML, GPX and DJI's files all need it: parsed safely, and searched whatever the namespace or letter case."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from uav_agent.geofiles.model import Unreadable

_DECLARATION = re.compile(r"<\?xml\s[^>]*>")


def parse_xml(text: str) -> Element:
    try:
        # The text is decoded already, and without its declaration it may begin with blank lines.
        root: Element = ElementTree.fromstring(_DECLARATION.sub("", text, count=1))
    except DefusedXmlException:
        raise Unreadable("declares XML entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise Unreadable(f"is not well-formed XML: {error}") from None
    return root


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def within(parent: Element, tag: str) -> Iterator[Element]:
    """At any depth."""
    return (element for element in parent.iter() if tag_of(element) == tag)


def children(parent: Element, tag: str) -> Iterator[Element]:
    return (child for child in parent if tag_of(child) == tag)


def child_text(parent: Element, tag: str) -> str:
    return next(("".join(child.itertext()).strip() for child in children(parent, tag)), "")


def text_within(parent: Element, tag: str) -> str:
    return next(((element.text or "").strip() for element in within(parent, tag)), "")
