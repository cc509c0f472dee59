"""KML, as Google Earth and the ground stations write it."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from uav_agent.geofiles.model import Datum, GeoFile, ShapeCollector, Unreadable

_DATUMS = {"absolute": Datum.SEA, "relativetoground": Datum.TERRAIN, "relativetoseafloor": Datum.TERRAIN}
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")
_SPACED_COMMA = re.compile(r" ?, ?")


def read_kml(text: str) -> GeoFile:
    try:
        # The text is decoded already, and without its declaration it may begin with blank lines.
        root = ElementTree.fromstring(_DECLARATION.sub("", text, count=1))
    except DefusedXmlException:
        raise Unreadable("declares XML entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise Unreadable(f"is not well-formed XML: {error}") from None
    if _tag(root) not in ("kml", "document", "folder", "placemark"):
        raise Unreadable(f"is XML, but not KML: it begins with <{_tag(root):.40}>")

    shapes = ShapeCollector("kml")
    for placemark in _within(root, "placemark"):
        name = next(("".join(child.itertext()).strip() for child in placemark if _tag(child) == "name"), "")
        _add_geometry(placemark, name, shapes)
    for tag, what in (("networklink", "links to other files"), ("model", "3D models"), ("groundoverlay", "images")):
        if count := len(list(_within(root, tag))):
            shapes.found.notes.append(f"{what} are not read ({count} in the file)")
    return shapes.found


def _add_geometry(parent: Element, name: str, shapes: ShapeCollector) -> None:
    for shape in parent:
        match _tag(shape):
            case "polygon":
                sides = [*_within(shape, "outerboundaryis"), *_within(shape, "innerboundaryis")]
                shapes.add_polygon(name, [_coordinates(ring) for side in sides for ring in _within(side, "linearring")])
            case "linearring":
                shapes.add_polygon(name, [_coordinates(shape)])
            case "linestring":
                shapes.add_line(name, _coordinates(shape), _datum(shape))
            case "track":
                shapes.add_line(name, [(fix.text or "").split() for fix in _within(shape, "coord")], _datum(shape))
            case "point":
                shapes.add_points(name, _coordinates(shape), _datum(shape))
            case "multigeometry" | "multitrack":
                _add_geometry(shape, name, shapes)


def _coordinates(shape: Element) -> list[list[str]]:
    words = " ".join(element.text or "" for element in _within(shape, "coordinates")).split()
    return [point.split(",") for point in _SPACED_COMMA.sub(",", " ".join(words)).split()]


def _datum(shape: Element) -> Datum:
    """With no altitudeMode, KML lays a shape on the ground and ignores its heights."""
    mode = next(((element.text or "").strip().lower() for element in _within(shape, "altitudemode")), "")
    return _DATUMS.get(mode, Datum.NONE)


def _within(parent: Element, tag: str) -> Iterator[Element]:
    return (element for element in parent.iter() if _tag(element) == tag)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()
