"""GPX routes, tracks and waypoints. An elevation is a height above the sea."""

from xml.etree.ElementTree import Element

from uav_agent.geofiles.model import Datum, GeoFile, ShapeCollector, listed
from uav_agent.geofiles.xml_tree import child_text, children, tag_of, within

_PLACES = ("wpt", "rtept", "trkpt")
_READ_OR_COSMETIC = {"ele", "name", "desc", "cmt", "sym", "type", "link", "src"}


def read_gpx(root: Element) -> GeoFile:
    shapes = ShapeCollector("gpx")
    for line_tag, point_tag in (("rte", "rtept"), ("trk", "trkpt")):
        for line in children(root, line_tag):
            name = child_text(line, "name")
            if points := [_coordinates(point) for point in within(line, point_tag)]:
                shapes.add_line(name, points, Datum.SEA)
            else:
                shapes.found.notes.append(f"{repr(name) if name else 'a route or track'} has no points")
    for point in children(root, "wpt"):
        shapes.add_points(child_text(point, "name"), [_coordinates(point)], Datum.SEA)
    details = (tag_of(child) for point in root.iter() if tag_of(point) in _PLACES for child in point)
    if unused := [f"<{tag:.40}>" for tag in dict.fromkeys(details) if tag not in _READ_OR_COSMETIC]:
        shapes.found.route_notes.append(f"only places and heights are read, not {listed(unused)}")
    return shapes.found


def _coordinates(point: Element) -> list[str | None]:
    degrees = {name.lower(): value for name, value in point.attrib.items()}
    height = child_text(point, "ele")
    return [degrees.get("lon"), degrees.get("lat"), *([height] if height else [])]
