"""Reads problems in the XML of the paper's authors."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from planner.encoding import marked_encoding
from planner.errors import InputError
from planner.roadmap.construction import build_roadmap
from planner.roadmap.problem import MAX_COORDINATE, Point, Problem, Roadmap, Robot, Walls, require_magnitude

MAX_FILE_BYTES = 32_000_000
MAX_VERTICES = 100_000
MAX_ROBOTS = 1000
MAX_DOCKS = 1000
MAX_CORNERS = 20_000


def read_problem(source: str | Path, *, radius: float | None = None) -> Problem:
    """Read a file, or the shipped map of that name. Where it has polygons and no graph, build a roadmap.

    With a `radius`, the file's robots are left out, and any roadmap that is built suits robots of that radius.
    """
    with _document(source) as root:
        return _problem(root, radius)


def read_outline(source: str | Path) -> tuple[Walls, list[Robot]]:
    """The parts of a file that need no roadmap."""
    with _document(source) as root:
        return _walls(root), _robots(root)


@contextmanager
def _document(source: str | Path) -> Iterator[Element]:
    """The file's root element. The file's name is added to any InputError raised while it is open."""
    try:
        yield _parse(_read(source))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read(source: str | Path) -> bytes:
    if not Path(source).exists():
        maps = {f.name.removesuffix(".xml"): f for f in resources.files("field_configs").iterdir() if ".xml" in f.name}
        if str(source) in maps:
            return maps[str(source)].read_bytes()
        raise InputError(f"no such file, and no shipped map of that name (there is: {', '.join(sorted(maps))})")
    try:
        with Path(source).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(str(error.strerror)) from None
    _require_at_most(len(data), MAX_FILE_BYTES, "bytes")
    return data


def _parse(data: bytes) -> Element:
    try:
        text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    except (LookupError, UnicodeError):  # only ASCII matters to us, whatever the file declares
        text = data.decode("ascii", errors="replace")
    text = re.sub(r"\A\ufeff?(\s*)(<\?xml[^>]*>)?", r"\1", text, count=1)
    try:
        root: Element = ElementTree.fromstring(text)
    except ParseError as error:
        raise InputError(f"not well-formed XML: {error}") from None
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not expanded") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {name.lower(): value for name, value in element.attrib.items()}
    if root.tag != "multiagentproblem":
        raise InputError(f"not a roadmap problem: it begins with <{root.tag[:40]}>, not <multiagentproblem>")
    return root


def _problem(root: Element, radius: float | None) -> Problem:
    robots = [] if radius else _robots(root)
    docks = list(dict.fromkeys(_points(root.findtext("docks"), "<docks>")))
    _require_at_most(len(docks), MAX_DOCKS, "docks")
    walls = _walls(root)
    if any(root.findtext(part, "").strip() for part in ("graph/vertices", "graph/edges")):
        roadmap = _roadmap(root)
    elif not walls.boundary and not walls.obstacles:
        raise InputError("has neither a <graph> nor polygons in <environment> to build one from")
    else:
        roadmap = build_roadmap(walls, robots, docks, radius=radius)
    return Problem(roadmap, robots, docks, walls)


def _robots(root: Element) -> list[Robot]:
    agents = root.findall("agents/*")
    _require_at_most(len(agents), MAX_ROBOTS, "robots")
    return [_robot(agent, f"robot {number}") for number, agent in enumerate(agents, 1)]


def _robot(agent: Element, name: str) -> Robot:
    if agent.tag != "agent":
        raise InputError(f"{name}: <agents> holds <agent> elements, not <{agent.tag[:40]}>")

    def text(key: str) -> str:
        if key not in agent.attrib:
            raise InputError(f"{name}: <agent> has no '{key}'")
        return agent.attrib[key]

    def place(key: str) -> Point:
        return _point(text(key), f"{name}: {key}")

    def magnitude(key: str) -> float:
        value = _number(text(key), f"{name}: {key}")
        require_magnitude(f"{name}: {key}", value)
        return value

    return Robot(place("start"), place("target"), magnitude("radius"), magnitude("maxspeed"))


def _walls(root: Element) -> Walls:
    def polygon(text: str | None, name: str) -> list[Point]:
        corners = _points(text, name)
        if 0 < len(corners) < 3:
            raise InputError(f"{name}: a polygon needs 3 corners, and this has {len(corners)}")
        return corners

    boundary = polygon(root.findtext("environment/boundary"), "<boundary>")
    elements = root.findall("environment//obstacle")
    obstacles = [polygon(element.text, f"obstacle {number}") for number, element in enumerate(elements, 1)]
    _require_at_most(len(boundary) + sum(map(len, obstacles)), MAX_CORNERS, "polygon corners")
    return Walls(boundary, [corners for corners in obstacles if corners])


def _roadmap(root: Element) -> Roadmap:
    listed = dict.fromkeys(_points(root.findtext("graph/vertices"), "<vertices>"))
    indices = {point: index for index, point in enumerate(listed)}
    edges = []
    for number, text in enumerate(filter(str.strip, root.findtext("graph/edges", "").split(";")), 1):
        ends = _points(text, f"edge {number}")
        if len(ends) != 2:
            raise InputError(f"edge {number}: needs 2 points before its ';', and has {len(ends)}")
        edges.append((indices.setdefault(ends[0], len(indices)), indices.setdefault(ends[1], len(indices))))
    _require_at_most(len(indices), MAX_VERTICES, "vertices")
    clearances = [_number(word, "<clearances>") for word in root.findtext("graph/clearances", "").split()]
    if clearances and len(clearances) != len(edges):
        raise InputError(f"<clearances>: {len(clearances)} numbers for {len(edges)} edges")
    return Roadmap(list(indices), edges, clearances or None)


def _points(text: str | None, name: str) -> list[Point]:
    return [_point(pair, name) for pair in " ".join((text or "").split()).replace(" ,", ",").replace(", ", ",").split()]


def _point(text: str, name: str) -> Point:
    parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"{name}: {text[:40]!r} is not a point; write x,y with '.' for decimals")
    x, y = _number(parts[0], name), _number(parts[1], name)
    if max(abs(x), abs(y)) > MAX_COORDINATE:
        raise InputError(f"{name}: {text[:40]!r} is beyond the limit of {MAX_COORDINATE:,.0f} from the origin")
    return x, y


def _number(text: str, name: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name}: {text[:40]!r} is not a number" + ("; write '.' for decimals" if "," in text else ""))
    return value


def _require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"has more than the limit of {limit:,} {things}")
