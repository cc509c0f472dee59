"""GeoJSON, as RFC 7946 has it, with the `crs` member of older files."""

import re
from typing import Any

from uav_agent.geofiles.model import RADIUS_NAMES, Datum, GeoFile, ShapeCollector, Unreadable

_IN_DEGREES = re.compile(r"CRS:?84|EPSG\W.*\b(4326|4979)\b", re.IGNORECASE)


def read_geojson(document: dict[str, Any]) -> GeoFile:
    crs = document.get("crs")
    if crs and not _IN_DEGREES.search(str(crs)[:1000]):
        raise Unreadable(f"crs: {crs!r:.100} is not WGS 84 in degrees; export the file as EPSG:4326")
    shapes = ShapeCollector("geojson")
    _add(document, "", shapes)
    return shapes.found


def _add(node: object, name: str, shapes: ShapeCollector, radius: object = None) -> None:
    where = repr(name) if name else "a feature"
    if not isinstance(node, dict):
        raise Unreadable(f"{where}: an object with a type is needed, not {node!r:.40}")

    def parts(value: object, key: str = "coordinates") -> list[Any]:
        if not isinstance(value, list):
            raise Unreadable(f"{where}: {key} must be a list as deep as a {node.get('type')} needs: {value!r:.40}")
        return value

    kind = str(node.get("type")).strip().lower()
    if kind in ("featurecollection", "geometrycollection"):
        key = "features" if kind == "featurecollection" else "geometries"
        for child in parts(node.get(key), key):
            _add(child, name, shapes, radius)
    elif kind == "feature":
        properties = _properties(node)
        name = str(properties.get("name") or properties.get("title") or "").strip()
        if node.get("geometry") is None:
            shapes.found.notes.append(f"{repr(name) if name else 'a feature'} has no geometry")
        else:
            _add(node["geometry"], name, shapes, next(filter(None, map(properties.get, RADIUS_NAMES)), None))
    elif kind.removeprefix("multi") in ("polygon", "linestring", "point"):
        coordinates = node.get("coordinates")
        if isinstance(extent := node.get("extent"), dict):  # how EUROCAE ED-318 gives a circular zone
            radius = extent.get("radius", radius)
        for shape in parts(coordinates) if kind.startswith("multi") else [coordinates]:
            if kind.endswith("polygon"):
                shapes.add_polygon(name, [parts(ring) for ring in parts(shape)])
            elif kind.endswith("linestring"):
                shapes.add_line(name, parts(shape), Datum.ELLIPSOID)
            elif radius is not None:
                shapes.add_circle(name, parts(shape), radius)
            else:
                shapes.add_points(name, [shape], Datum.ELLIPSOID)
    else:
        raise Unreadable(f"{where}: type {node.get('type')!r:.40} is not a GeoJSON feature or geometry")


def _properties(feature: dict[str, Any]) -> dict[str, object]:
    properties = feature.get("properties")
    return {key.lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}
