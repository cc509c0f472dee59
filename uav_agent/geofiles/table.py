"""Tables with named columns: a polygon, a list of waypoints, a list of obstacles, or a Litchi mission."""

import re
from collections.abc import Iterable

from uav_agent.geofiles.columns import NamedColumns, Row
from uav_agent.geofiles.mission_builder import MissionBuilder
from uav_agent.geofiles.model import (
    CIRCLE_SIDES,
    Datum,
    GeoFile,
    LatLon,
    Outline,
    Role,
    ShapeCollector,
    Unreadable,
    check_count,
    lat_lon,
    listed,
    open_ring,
)

_HEIGHT = r"(rel(ative)?|abs(olute)?|a?msl|agl|asl|flight)?(alt|height|ele|a?msl|agl|asl|z$|up)(?!.*(mode|type|ref)).*"
_SPEED = r"(ground|air|flight)?(speed|velocity).*"
_RADIUS = r"(radius|diameter|buffer).*|r|rm"
_NAME = r"name|label|title|description|obstacle"
_ROW_NUMBER = r"|id|n|no|nr|num|number|seq|index|order|wp|waypoint|point|fid"
_DATUMS = {r"agl|ground|terrain": Datum.TERRAIN, r"msl|asl|sea|^abs|^ele": Datum.SEA, r"rel|home|ato|^up": Datum.HOME}
_METRES = {r"(ft|feet|foot)(a?msl|agl|asl)?$": 0.3048, r"km$": 1000.0, r"(radius|diameter|buffer)nm$": 1852.0}
_METRES_PER_S = {r"kmh$|kph$": 1 / 3.6, r"mph$": 0.44704, r"(kt|kts|kn|knots)$": 0.514444, r"fps$|fts$": 0.3048}
_LITCHI_ACTIONS = 15
_LITCHI_NO_CURVE_M = 0.21  # Litchi writes 0.2 for a sharp corner


class _Table:
    """Remembers which columns were looked for, so that the others can be named."""

    def __init__(self, columns: NamedColumns) -> None:
        self._columns = columns
        self._used = {columns.lat, columns.lon}
        self.rows = columns.rows

    def column(self, pattern: str) -> int | None:
        if (column := self._columns.find(pattern)) is not None:
            self._used.add(column)
        return column

    def key(self, column: int | None) -> str:
        return "" if column is None else self._columns.keys[column]

    def scale(self, column: int | None, units: dict[str, float]) -> float:
        return next((factor for unit, factor in units.items() if re.search(unit, self.key(column))), 1.0)

    def place(self, row: Row) -> LatLon:
        return lat_lon(row.degrees(self._columns.lat), row.degrees(self._columns.lon), f"line {row.line}")

    def unused(self) -> list[str]:
        """A column of blanks, zeros or Litchi's -1 for "none" says nothing, so nothing is lost with it."""
        titles = [
            repr(title[:40])
            for column, title in enumerate(self._columns.titles)
            if column not in self._used
            and not re.fullmatch(_ROW_NUMBER, self.key(column))
            and any(not re.fullmatch(r"(-1|0)?([.,]0*)?", row.text(column)) for row in self.rows)
        ]
        return [f"these columns are not used: {listed(titles)}"] if titles else []


def read_table(columns: NamedColumns) -> GeoFile:
    if not columns.rows:
        raise Unreadable("has a header, but no row with a latitude and a longitude")
    table = _Table(columns)
    if columns.find(r"curvesize.*|rotationdir|actiontype1") is not None:
        found = _waypoints(table, "litchi")
    elif columns.find(_RADIUS) is not None:
        found = _obstacles(table)
    else:
        found = _waypoints(table, "table")
        _add_polygon(table, found)
    found.notes += columns.notes + table.unused()
    return found


def _obstacles(table: _Table) -> GeoFile:
    shapes, radius, name = ShapeCollector("table"), table.column(_RADIUS), table.column(_NAME)
    check_count(CIRCLE_SIDES * len(table.rows))
    scale = table.scale(radius, _METRES) / (2 if table.key(radius).startswith("diameter") else 1)
    for row in table.rows:
        radius_m = scale * row.number(radius, "the radius", default=0.0)
        shapes.add_circle(row.text(name) or f"line {row.line}", table.place(row)[::-1], radius_m)
    if table.column(_HEIGHT) is not None:
        shapes.found.notes.append("the heights are not used: an obstacle is kept clear of at every height")
    shapes.found.route_notes.append("its rows have a radius, so they are obstacles")
    return shapes.found


def _add_polygon(table: _Table, found: GeoFile) -> None:
    """Nothing in a plain list of places says whether it is a route or a polygon, so it can be used as either."""
    places, name = [table.place(row) for row in table.rows], table.column(_NAME)
    found.either = True
    if places[0] != places[-1] and name is not None:
        shapes = ShapeCollector("table")
        for row, place in zip(table.rows, places, strict=True):
            shapes.add_circle(row.text(name) or f"line {row.line}", place[::-1], 0.0)
        found.points = shapes.found.points
    if len(places) > 4 and places[1] == places[-1] != places[0]:
        found.notes.append(f"as a polygon, line {table.rows[0].line} is the fence's return point, not a vertex")
        del places[0]
    if len(ring := open_ring(places)) >= 3:
        found.outlines.append(Outline("polygon 1", Role.AREA, ring))
        if places[0] == places[-1] or table.column(_HEIGHT) is None:
            found.kind = "fence-list"


def _waypoints(table: _Table, kind: str) -> GeoFile:
    mission = MissionBuilder(kind)
    height, speed = table.column(_HEIGHT), table.column(_SPEED)
    wait, accept = (
        table.column(r"(wait|hold|hover|delay|loiter|dwell)(time)?(s|sec|seconds)?"),
        table.column("accept.*"),
    )
    above_ground = table.column("altitudemode") if kind == "litchi" else None
    litchi = _Litchi(table, mission) if kind == "litchi" else None
    datum = next((datum for words, datum in _DATUMS.items() if re.search(words, table.key(height))), None)
    if datum is None and height is not None and not litchi:
        advice = "name the column alt_amsl if they are above the sea"
        mission.found.route_notes.append(f"the heights are taken to be above home; {advice}")
    height_scale, speed_scale = table.scale(height, _METRES), table.scale(speed, _METRES_PER_S)
    for row in table.rows:
        speed_mps = round(speed_scale * max(row.number(speed, "the speed", default=0.0), 0.0), 3)
        if row is table.rows[0]:
            mission.label = f"line {row.line}"
            mission.speed(speed_mps)
        row_datum = Datum.TERRAIN if row.number(above_ground, "altitudemode", default=0.0) else datum or Datum.HOME
        mission.waypoint(
            f"line {row.line}",
            table.place(row),
            round(height_scale * row.number(height, "the height", default=0.0), 3),
            row_datum if row.text(height) else Datum.NONE,
            row.number(accept, "the acceptance radius", default=0.0),
        )
        mission.wait(row.number(wait, "the wait", default=0.0))
        if litchi:
            litchi.add_actions(row)
        mission.speed(speed_mps)
    return mission.finish()


class _Litchi:
    def __init__(self, table: _Table, mission: MissionBuilder) -> None:
        self._mission = mission
        self._curve = table.column("curvesize.*")
        self._every_s = table.column("phototimeinterval.*")
        self._every_m = table.column("photodistinterval.*")
        self._length_scale = table.scale(table.column(_HEIGHT), _METRES)
        self._actions = list(self._action_columns(table))

    @staticmethod
    def _action_columns(table: _Table) -> Iterable[tuple[int, int | None]]:
        for number in range(1, _LITCHI_ACTIONS + 1):
            if (kind := table.column(f"actiontype{number}")) is not None:
                yield kind, table.column(f"actionparam{number}")

    def add_actions(self, row: Row) -> None:
        mission = self._mission
        for kind, parameter in self._actions:
            value = row.number(parameter, "an action's parameter", default=0.0)
            match int(row.number(kind, "an action's type", default=-1.0)):
                case -1:
                    pass
                case 0:
                    mission.wait(value / 1000)
                case 1:
                    mission.photo()
                case (2 | 3) as switch:
                    mission.video(on=switch == 2)
                case 4:
                    mission.leave_out("the heading is not kept: the aircraft is not turned to face that way")
                case 5:
                    mission.tilt_camera(value)
                case other:
                    mission.leave_out(f"action type {other} is not known, and is not carried out")
        every_m, every_s = (
            max(row.number(one, "a photo interval", 0.0), 0.0) for one in (self._every_m, self._every_s)
        )
        mission.photos(every_m, every_s)
        if self._length_scale * row.number(self._curve, "the curve size", default=0.0) > _LITCHI_NO_CURVE_M:
            mission.leave_out("the corner is not rounded: the aircraft flies to the waypoint itself")
