"""KML, as Google Earth and the ground stations write it."""

import re
from xml.etree.ElementTree import Element

from uav_agent.geofiles.model import RADIUS_NAMES, Datum, GeoFile, ShapeCollector, Unreadable
from uav_agent.geofiles.xml_tree import child_text, tag_of, text_within, within

_DATUMS = {"absolute": Datum.SEA, "relativetoground": Datum.TERRAIN, "relativetoseafloor": Datum.TERRAIN}
_SPACED_COMMA = re.compile(r" ?, ?")


def read_kml(root: Element) -> GeoFile:
    if tag_of(root) not in ("kml", "document", "folder", "placemark"):
        raise Unreadable(f"is XML, but not KML or GPX: it begins with <{tag_of(root):.40}>")

    shapes = ShapeCollector("kml")
    for placemark in within(root, "placemark"):
        _add_geometry(placemark, child_text(placemark, "name"), _radius(placemark), shapes)
    for tag, what in (("networklink", "links to other files"), ("model", "3D models"), ("groundoverlay", "images")):
        if count := len(list(within(root, tag))):
            shapes.found.notes.append(f"{what} are not read ({count} in the file)")
    return shapes.found


def _add_geometry(parent: Element, name: str, radius: str, shapes: ShapeCollector) -> None:
    for shape in parent:
        match tag_of(shape):
            case "polygon":
                sides = [*within(shape, "outerboundaryis"), *within(shape, "innerboundaryis")]
                shapes.add_polygon(name, [_coordinates(ring) for side in sides for ring in within(side, "linearring")])
            case "linearring":
                shapes.add_polygon(name, [_coordinates(shape)])
            case "linestring":
                shapes.add_line(name, _coordinates(shape), _datum(shape))
            case "track":
                shapes.add_line(name, [(fix.text or "").split() for fix in within(shape, "coord")], _datum(shape))
            case "point" if radius:
                shapes.add_circle(name, (_coordinates(shape) or [[]])[0], radius)
            case "point":
                shapes.add_points(name, _coordinates(shape), _datum(shape))
            case "multigeometry" | "multitrack":
                _add_geometry(shape, name, radius, shapes)


def _coordinates(shape: Element) -> list[list[str]]:
    words = " ".join(element.text or "" for element in within(shape, "coordinates")).split()
    return [point.split(",") for point in _SPACED_COMMA.sub(",", " ".join(words)).split()]


def _datum(shape: Element) -> Datum:
    """With no altitudeMode, KML lays a shape on the ground and ignores its heights."""
    return _DATUMS.get(text_within(shape, "altitudemode").lower(), Datum.NONE)


def _radius(placemark: Element) -> str:
    """KML has no circles, so tools save a point with its radius among its data."""
    data = (*within(placemark, "data"), *within(placemark, "simpledata"))
    named = (one for one in data if one.get("name", "").lower() in RADIUS_NAMES)
    return next((child_text(one, "value") or (one.text or "").strip() for one in named), "")
