"""Hazard files: nothing in them is flown through, or dropped without a word."""

import json
import math
import random
from pathlib import Path

import pytest
import shapely

from planner import InputError
from planner.frame import Origin
from tests.uav_agent.field_text import FENCE, write_field
from tests.uav_agent.test_geofiles import POND, SQUARE, at, kml, line, polygon, with_file
from uav_agent.field.hazards import Hazards
from uav_agent.field.load import read_field
from uav_agent.geofiles import Outline, Role
from uav_agent.geofiles.clipping import clipped

INPUTS = Path(__file__).parents[1] / "inputs"


def keeping_out(tmp_path, content, entry='"other"'):
    field, notes = with_file(tmp_path, content, FENCE, f"{FENCE}\nkeep_out = [{entry}]")
    return field.field, "\n".join(notes)


def test_a_closed_line_is_an_area_and_lines_and_points_are_kept_clear_of():
    field, (note,) = read_field(INPUTS / "hazards.toml")
    clearance_m = field.field.clearance_m
    assert clearance_m(-100, 0) < -50
    assert all(clearance_m(100 + off_m, north_m) < 0 for off_m in (-29.9, 29.9) for north_m in (-200, 0, 200))
    assert clearance_m(0, 29.9) < 0 < min(clearance_m(0, 31), clearance_m(131, 0), clearance_m(100, 234))
    assert "by 30 m: 'Power line', 'Mast'" in note


def test_rows_with_a_radius_are_circles():
    with pytest.raises(InputError, match=r"route\[1\]: .* in keep-out area 1 \(obstacles.csv: 'line 2'\)"):
        read_field(INPUTS / "obstacles.toml")


def test_zones_wholly_outside_the_fence_are_left_out_by_name():
    field, (note,) = read_field(INPUTS / "regional.toml")
    assert len(field.field.keep_out) == 1
    assert note.endswith("wholly outside the fence: 'Far'")


def point(**properties):
    geometry = {"type": "Point", "coordinates": at(600, 600)[::-1], **properties.pop("geometry", {})}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})


LAT, LON = at(600, 600)


@pytest.mark.parametrize(
    "content",
    [
        point(Radius=100),
        point(geometry={"extent": {"subType": "Circle", "radius": 100}}),
        kml(
            '<Placemark><ExtendedData><Data name="radius"><value>100</value></Data></ExtendedData>'
            f"<Point><coordinates>{LON},{LAT}</coordinates></Point></Placemark>"
        ),
        f"Name;Longitude;Latitude;Radius (m)\nBig mast;{LON};{LAT};100,0".replace(".", ","),
        f"lat lon diameter_ft\n{LAT}  {LON}  656.17",
    ],
    ids=range(5),
)
def test_a_circle_as_each_tool_saves_it(tmp_path, content):
    area, _ = keeping_out(tmp_path, content)
    assert area.clearance_m(600, 600) == pytest.approx(-100, abs=0.1)


def test_rows_with_names_are_separate_obstacles(tmp_path):
    rows = (f"#{number} mast #{number},{lat},{lon}" for number, (lat, lon) in enumerate(POND))
    area, _ = keeping_out(tmp_path, "\n".join(["name,lat,lon", *rows]), '{ file = "other", clear_by_m = 10 }')
    assert area.clearance_m(700, 609) < 0 < area.clearance_m(680, 630)


def test_a_winding_line_is_kept_clear_of_all_along_with_few_polygons(tmp_path):
    places = [(east_m, 700 + 60 * math.sin(east_m / 90)) for east_m in range(-3000, 3000, 4)]
    area, _ = keeping_out(tmp_path, kml(line("River", [at(*place) for place in places])))
    inside = [(east_m, north_m) for east_m, north_m in places if abs(east_m) < 950]
    assert len(area.keep_out) < 40
    for angle in range(0, 360, 45):
        east, north = math.sin(math.radians(angle)), math.cos(math.radians(angle))
        assert all(area.clearance_m(x + 29.9 * east, y + 29.9 * north) < 0 for x, y in inside)
    assert all(area.clearance_m(east_m, north_m + 60) > 0 for east_m, north_m in inside)


def test_a_zone_of_a_whole_region_is_cut_down_to_the_field(tmp_path):
    ring = [at(800, -5000), at(90_000, -60_000), at(90_000, 60_000), at(800, 5000)]
    area, _ = keeping_out(tmp_path, kml(polygon("Control zone", ring)))
    assert area.clearance_m(810, 0) < 0 < area.clearance_m(790, 0)


def test_a_strip_across_the_fence_counts_though_no_vertex_is_inside(tmp_path):
    ring = [at(-3000, 600), at(3000, 600), at(3000, 700), at(-3000, 700)]
    assert keeping_out(tmp_path, kml(polygon("Road", ring)))[0].clearance_m(0, 650) < 0


def test_a_zone_over_the_whole_field_is_refused_by_name_unless_the_field_is_in_its_hole(tmp_path):
    def square(half_m):
        return [at(half_m * east, half_m * north)[::-1] for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1))]

    def zone(*rings):
        geometry = {"type": "Polygon", "coordinates": rings}
        return json.dumps({"type": "Feature", "properties": {"name": "CTR"}, "geometry": geometry})

    with pytest.raises(InputError, match="'CTR' covers all of the fence"):
        keeping_out(tmp_path, zone(square(50_000)))
    assert keeping_out(tmp_path, zone(square(50_000), square(1500)))[0].keep_out == ()


def test_zones_across_the_date_line_and_beyond_the_horizon():
    origin = Origin(-17.0, 179.999, 0.0)
    hazards = Hazards(origin, ((-900, -900), (900, -900), (900, 900), (-900, 900)))

    def square(lat, lon):
        return Outline("", Role.AREA, ((lat, lon), (lat + 0.002, lon), (lat + 0.002, lon + 0.002), (lat, lon + 0.002)))

    (near,) = hazards.area(square(-17.0, -179.998))
    assert near[0] == pytest.approx((319.5, 0), abs=0.5)
    assert hazards.area(square(17.0, -0.001)) == []


def test_what_a_fence_file_holds_besides_is_named(tmp_path):
    content = kml(polygon("Field", SQUARE), line("Power line", POND))
    assert "not used: 'Power line'" in with_file(tmp_path, content, FENCE, 'fence = "other"')[1][0]
    field, (note,) = read_field(write_field(tmp_path, FENCE, 'fence = "other"\nkeep_out = ["other"]'))
    assert "kept clear of" in note
    assert field.field.clearance_m(650, 600) < 0 < field.field.clearance_m(0, 0)


@pytest.mark.parametrize("seed", range(30))
def test_clipping_agrees_with_an_independent_library(seed):
    rng = random.Random(seed)
    reaches = [(rng.uniform(0.2, 3), k * math.tau / 25) for k in range(25)]
    ring = [(0.9 + reach * math.cos(angle), 0.6 + reach * math.sin(angle)) for reach, angle in reaches]
    parts = [shapely.Polygon(part) for part in clipped(ring[:: rng.choice((1, -1))], (-1, -1), (0.5, 1))]
    expected = shapely.Polygon(ring).intersection(shapely.box(-1, -1, 0.5, 1))
    assert all(part.is_valid for part in parts)
    assert shapely.union_all(parts).symmetric_difference(expected).area < 1e-9
