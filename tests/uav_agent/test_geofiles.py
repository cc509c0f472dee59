import io
import json
import zipfile

import pytest

from planner import InputError
from planner.frame import Origin
from tests.uav_agent.field_text import FENCE, GOAL, write_field
from uav_agent.field import load_field
from uav_agent.field.load import read_field
from uav_agent.geofiles import read_geofile

ORIGIN = Origin(50.1128, 14.0897, 424.0)


def at(east_m, north_m):
    return [round(float(angle), 8) for angle in ORIGIN.to_lat_lon(east_m, north_m)]


SQUARE_M = [(-900, -900), (900, -900), (900, 900), (-900, 900)]
SQUARE = [at(*corner) for corner in SQUARE_M]
POND = [at(600, 600), at(700, 600), at(700, 700)]


def wpl(*items):
    """Each item is (frame, command, first parameter, lat, lon, height)."""
    rows = ("\t".join(map(str, (k, 0, *item[:3], 0, 0, 0, *item[3:], 1))) for k, item in enumerate(items))
    return "\n".join(["QGC WPL 110", *rows, ""])


def kml(*placemarks):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{"".join(placemarks)}</kml>'


def coordinates(points, height=0):
    return f"<coordinates>{' '.join(f'{lon},{lat},{height}' for lat, lon in points)}</coordinates>"


def polygon(name, ring):
    outside = f"<outerBoundaryIs><LinearRing>{coordinates(ring + ring[:1])}</LinearRing></outerBoundaryIs>"
    return f"<Placemark><name>{name}</name><Polygon>{outside}</Polygon></Placemark>"


def line(name, points, mode="clampToGround", height=0):
    shape = f"<altitudeMode>{mode}</altitudeMode>{coordinates(points, height)}"
    return f"<Placemark><name>{name}</name><LineString>{shape}</LineString></Placemark>"


def geojson(*rings, **members):
    return json.dumps(
        {"type": "Polygon", "coordinates": [[point[::-1] for point in ring] for ring in rings], **members}
    )


def plan(items=(), home=None, **fences):
    return json.dumps(
        {"fileType": "Plan", "mission": {"items": items, "plannedHomePosition": home}, "geoFence": fences}
    )


def simple(command, frame, east_m, height_m):
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [0, 0, 0, None, *at(east_m, 0), height_m],
    }


def vertex_list(points, between=" "):
    return "".join(f"{lat}{between}{lon}\n" for lat, lon in points)


FENCES = {
    "a.poly": "#saved by Mission Planner\n" + vertex_list(SQUARE + SQUARE[:1]),
    "return-point.txt": vertex_list([at(0, 0), *SQUARE, SQUARE[0]], "\t"),
    "decimal-commas.fen": vertex_list(SQUARE, ";").replace(".", ","),
    "header.csv": "Longitude,Latitude\n" + vertex_list([point[::-1] for point in SQUARE], ","),
    "a.waypoints": wpl((0, 16, 0, *at(0, 0), 424), *((3, 5001, 4, *point, 0) for point in SQUARE)),
    "a.plan": plan(polygons=[{"inclusion": True, "polygon": SQUARE}]),
    "a.kml": kml(polygon("Field", SQUARE)),
    "a.geojson": geojson(SQUARE + SQUARE[:1]),
}
SAVES = {
    "clean": str.encode,
    "windows": lambda text: ("\n" + text + "\n\n").replace("\n", "\r\n").replace("\t", "  ").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
}


def with_file(folder, content, old, new):
    (folder / "other").write_text(content)
    return read_field(write_field(folder, old, new))


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("name", FENCES)
def test_every_format_gives_the_same_fence(tmp_path, name, save):
    (tmp_path / name.upper()).write_bytes(SAVES[save](FENCES[name]))
    fence = load_field(write_field(tmp_path, FENCE, f"fence = '.\\{name}'")).field.fence
    assert fence == tuple(pytest.approx(corner, abs=0.01) for corner in SQUARE_M)


def test_a_kmz_is_its_kml(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", FENCES["a.kml"])
    assert read_geofile(tmp_path / "a.kmz").outlines[0].ring == tuple(map(tuple, SQUARE))


@pytest.mark.parametrize(
    "content",
    [
        geojson(SQUARE, POND),
        kml(polygon("Pond", POND), polygon("Field", SQUARE)),
        plan(polygons=[{"inclusion": False, "polygon": POND}, {"inclusion": True, "polygon": SQUARE}]),
        wpl(*((0, 5001, 4, *point, 0) for point in SQUARE), (0, 5004, 30, *at(680, 620), 0)),
    ],
    ids=["hole", "inner polygon", "exclusion", "circle"],
)
def test_a_fence_brings_its_keep_outs(tmp_path, content):
    area = with_file(tmp_path, content, FENCE, 'fence = "other"')[0].field
    assert area.clearance_m(680, 620) < 0 < area.clearance_m(800, 800)


def test_circles_err_on_the_safe_side(tmp_path):
    circles = [
        {"inclusion": inclusion, "circle": {"center": at(0, north_m), "radius": radius_m}}
        for inclusion, north_m, radius_m in ((True, 0, 2000), (False, 1500, 100))
    ]
    area = with_file(tmp_path, plan(circles=circles), FENCE, 'fence = "other"')[0].field
    assert -101 < area.clearance_m(0, 1500) < -99.99
    assert all(abs(complex(*vertex)) < 2000.2 for vertex in area.fence)


def test_a_closed_line_is_a_fence_only_by_name(tmp_path):
    content = kml(line("Boundary", SQUARE + SQUARE[:1]), line("Lane", POND))
    with pytest.raises(InputError, match=r"no polygon.*'Boundary'"):
        with_file(tmp_path, content, FENCE, 'fence = "other"')
    assert len(with_file(tmp_path, content, FENCE, 'fence = { file = "other", name = "boundary" }')[0].field.fence) == 4


def test_each_altitude_frame_is_respected_and_the_rest_is_named(tmp_path):
    content = wpl(
        (0, 16, 0, *at(0, 0), 444),
        (3, 22, 0, *at(50, 0), 30),
        (3, 16, 0, *at(100, 0), 80),
        (0, 115, 2, 0, 0, 0),
        (0, 16, 0, *at(200, 0), 544),
        (3, 19, 30, 0, 0, 80),
    )
    field, notes = with_file(tmp_path, content, GOAL, 'route = "other"')
    first, second, loiter = field.uav[0].waypoints
    assert (first.east_m, first.up_m, second.east_m, second.up_m) == pytest.approx((100, 100, 200, 120), abs=0.01)
    assert (loiter.east_m, loiter.up_m) == (second.east_m, 100)
    for expected in ("item 3: CONDITION_YAW is not carried out", "item 1: take-off"):
        assert any(note.startswith(f"uav 1 ('One'): route: other: {expected}") for note in notes)


def test_loading_logs_what_was_left_out(tmp_path, caplog):
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [simple(16, 3, 100, 70)]}}
    (tmp_path / "other").write_text(plan([scan, survey], home=[*at(0, 0), 0]))
    assert load_field(write_field(tmp_path, GOAL, 'route = "other"')).uav[0].goal.up_m == 70
    assert "item 1: the StructureScan stores no waypoints" in caplog.text
    assert "does not say how high home is" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause", "remedy", "up_m"),
    [
        (plan([simple(16, 10, 100, 90)]), "above the terrain", 'heights_above = "origin"', 90),
        (kml(line("A", POND, "relativeToGround", 90)), "above the terrain", "up_m = 75", 75),
        (kml(line("A", POND, height=500)), "gives no heights", "up_m = 75", 75),
        (json.dumps({"type": "Point", "coordinates": [*at(9, 9)[::-1], 524]}), "GeoJSON", 'heights_above = "Sea"', 100),
    ],
    ids=["terrain", "relative", "clamped", "geojson"],
)
def test_a_height_that_cannot_be_honoured_is_never_guessed(tmp_path, content, cause, remedy, up_m):
    with pytest.raises(InputError, match=cause):
        with_file(tmp_path, content, GOAL, 'route = "other"')
    assert with_file(tmp_path, content, GOAL, f'route = {{ file = "other", {remedy} }}')[0].uav[0].goal.up_m == up_m


def zipped(content):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "aaa">]><kml>&a;</kml>', "entities, which are not expanded"),
        (FENCES["a.kml"][:-20], "not well-formed XML"),
        ("<svg/>", "not KML or GPX"),
        (kml(polygon("A", SQUARE), polygon("B", [at(2000, 0), *POND])), "choose one by name: 'A', 'B'"),
        (FENCES["a.plan"][:-20], "line 1: is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (geojson(SQUARE, crs={"properties": {"name": "EPSG:3857"}}), "not WGS 84"),
        ('{"type": "Polygon", "coordinates": [1, 2]}', "coordinates must be a list"),
        (plan(polygons=[{"inclusion": False, "polygon": POND}]), "only keep-out areas"),
        (wpl(*((0, 5001, 5, *point, 0) for point in SQUARE)), "polygon of 5 vertices"),
        ("QGC WPL 110\n0 1 0 16 0 0\n", "line 2: a mission item has 12 columns"),
        ("151.2 -27.2\n151.3 -27.2\n151.3 -27.3\n", "line 1: .* may be swapped"),
        (vertex_list(SQUARE).replace("\n", " 100 45 8\n"), "list of obstacles"),
        ("1 2\n" * 100_001, "more than 100,000 points"),
        ("Dear pilot,\n", "is not a mission"),
        (zipped(" " * 11_000_000), "unpacks to more than 10 MB"),
    ],
    ids=range(16),
)
def test_a_file_that_gives_no_fence_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "other").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=rf"field\.toml: field\.fence: .*other: .*{cause}"):
        load_field(write_field(tmp_path, FENCE, 'fence = "other"'))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_that_is_not_packed_as_a_kmz_is_refused_unread(tmp_path, method):
    with zipfile.ZipFile(path := tmp_path / "site.kmz", "w", method) as archive:
        archive.writestr("doc.kml", "<kml/>")
    with pytest.raises(InputError, match="not packed with deflate"):
        read_geofile(path)
