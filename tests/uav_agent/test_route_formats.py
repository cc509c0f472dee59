"""Routes from Litchi, DJI, GPX and spreadsheets."""

from pathlib import Path

import pytest

from planner import InputError
from station.inspection import inspect_file
from tests.uav_agent.field_text import GOAL, write_field
from tests.uav_agent.test_geofiles import at
from uav_agent.field import load_field
from uav_agent.field.load import read_field
from uav_agent.geofiles import read_geofile

INPUTS = Path(__file__).parents[1] / "inputs"
(LAT_1, LON_1), (LAT_2, LON_2) = at(100, 0), at(400, 0)


def route_of(tmp_path, content):
    (tmp_path / "other").write_text(content, encoding="utf-8")
    field, notes = read_field(write_field(tmp_path, GOAL, 'route = "other"', "fixed-wing", "multirotor"))
    return field.uav[0], "\n".join(notes)


def commands(uav):
    return [[(action.command, action.param1) for action in detail.actions] for detail in uav.details]


@pytest.mark.parametrize(
    ("name", "count", "height_m", "above"),
    [
        ("litchi.csv", 4, 60, "home"),
        ("dji_fly.kmz", 4, 60, "home"),
        ("route.gpx", 4, 460, "sea"),
        ("v120.waypoints", 2, 60, "home"),
    ],
)
def test_inspect_shows_the_route_and_no_fence(name, count, height_m, above):
    found = inspect_file(str(INPUTS / name))
    assert [place[2] for place in found["route"]] == [height_m] * count
    assert found["route_heights_above"] == [above] * count
    assert "fence" not in found


def test_a_litchi_mission_is_flown_at_its_speed():
    uav = load_field(INPUTS / "litchi.toml").uav[0]
    assert [(place.up_m, detail.speed_mps) for place, detail in zip(uav.waypoints, uav.details, strict=True)] == [
        (60, 5)
    ] * 4


@pytest.mark.parametrize(
    "content",
    [
        f"lat,lon,alt_m,speed\n{LAT_1},{LON_1},100,15\n{LAT_2},{LON_2},100,15",
        f"Survey 7\n\nLongitude;Latitude;Height (ft);Speed (km/h);\n{LON_1};{LAT_1};328.084;54;\n;;;;\n"
        f"{LON_2};{LAT_2};328.084;54;".replace(".", ",").replace("328,084", "328,0840"),
        f'"#","Lat","Lng","Alt AMSL","Speed"\n1,"{LAT_1}","{LON_1}",524,15\n# a comment\n2,"{LAT_2}","{LON_2}",524,15',
        f"sep=\t\nlat\tlon\tnote\televation\tspeed_mps\n{LAT_1}N\t{LON_1}E\t\t524\t15\n{LAT_2}°\tE {LON_2}\t\t524\t15",
    ],
    ids=range(4),
)
def test_a_waypoint_table_as_people_save_it(tmp_path, content):
    uav, _ = route_of(tmp_path, content)
    places = [value for place in uav.waypoints for value in (place.east_m, place.north_m, place.up_m)]
    assert places == pytest.approx([100, 0, 100, 400, 0, 100], abs=0.01)
    assert [detail.speed_mps for detail in uav.details] == [15, 15]


def test_degrees_minutes_and_seconds(tmp_path):
    (tmp_path / "a").write_text("lat;lon;alt\n33°51'36\"S;151 12.5 W;50", encoding="utf-8")
    (point,) = read_geofile(tmp_path / "a").routes[0].waypoints
    assert (point.lat, point.lon) == pytest.approx((-33.86, -151.208333))


def test_litchi_actions_are_carried_over_and_the_rest_is_named(tmp_path):
    header = (
        "latitude,longitude,altitude(m),heading(deg),curvesize(m),actiontype1,actionparam1,actiontype2,actionparam2"
    )
    rows = [f"{LAT_1},{LON_1},100,90,0.2,0,2000,1,0,0,0,25", f"{LAT_2},{LON_2},100,0,15,4,180,-1,0,0,14,-1"]
    uav, notes = route_of(tmp_path, "\n".join([f"{header},altitudemode,speed(m/s),photo_distinterval", *rows]))
    assert [detail.wait_s for detail in uav.details] == [2, 0]
    assert commands(uav) == [[(2000, 0), (206, 25)], [(206, 0)]]
    for expected in (
        "not used: 'heading(deg)'",
        "line 3: the heading is not kept",
        "line 3: the corner is not rounded",
    ):
        assert expected in notes


def wpml(mode, *marks):
    placemarks = (
        f"<Placemark><Point><coordinates>\n{lon},{lat}\n</coordinates></Point><w:index>{index}</w:index>{more}</Placemark>"
        for index, lat, lon, more in marks
    )
    return (
        '<kml xmlns:w="http://www.dji.com/wpmz/1.0.6"><Document><w:finishAction>goHome</w:finishAction>'
        f"<Folder>{mode}<w:autoFlightSpeed>13</w:autoFlightSpeed>{''.join(placemarks)}</Folder></Document></kml>"
    )


def test_a_dji_wayline_keeps_its_order_speeds_and_photos(tmp_path):
    actions = "".join(
        f"<w:action><w:actionActuatorFunc>{name}</w:actionActuatorFunc></w:action>"
        for name in ("takePhoto", "panoShot")
    )
    first = (
        "<w:executeHeight>100</w:executeHeight><w:waypointSpeed>14</w:waypointSpeed><w:actionGroup>"
        "<w:actionGroupEndIndex>1</w:actionGroupEndIndex><w:actionTriggerType>multipleDistance</w:actionTriggerType>"
        f"<w:actionTriggerParam>20</w:actionTriggerParam>{actions}</w:actionGroup>"
    )
    mode = "<w:executeHeightMode>relativeToStartPoint</w:executeHeightMode>"
    content = wpml(mode, (1, LAT_2, LON_2, "<w:executeHeight>90</w:executeHeight>"), (0, LAT_1, LON_1, first))
    uav, notes = route_of(tmp_path, content)
    assert [place.up_m for place in uav.waypoints] == [100, 90]
    assert (uav.details[1].speed_mps, commands(uav)) == (14, [[(206, 20)], [(206, 0)]])
    assert "'panoShot' is not carried out" in notes
    assert "'goHome' is left to the pilot" in notes


def test_a_dji_template_has_heights_above_the_sea(tmp_path):
    mode = "<w:heightMode>EGM96</w:heightMode><w:globalHeight>524</w:globalHeight>"
    content = wpml(mode, (0, LAT_1, LON_1, "<w:height>1</w:height><w:useGlobalHeight>1</w:useGlobalHeight>"))
    assert route_of(tmp_path, content)[0].goal.up_m == 100


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"lat,lon,alt_agl\n{LAT_1},{LON_1},100", "above the terrain"),
        (f"latitude,longitude,altitude(m),rotationdir,altitudemode\n{LAT_1},{LON_1},100,0,1", "above the terrain"),
        (
            wpml("<w:executeHeightMode>WGS84</w:executeHeightMode>", (0, LAT_1, LON_1, "<w:height>9</w:height>")),
            "geoid",
        ),
        (f"lat,lon,alt\n{LAT_1},{LON_1},100\n{LAT_2},{LON_2},", "line 3: the file gives no heights"),
        (f'<gpx><trk><trkseg><trkpt lat="{LAT_1}" lon="{LON_1}"/></trkseg></trk></gpx>', "gives no heights"),
        ('<gpx><rte><rtept lon="14"/></rte></gpx>', "the latitude is missing"),
        ("lat,lon,alt\n50,1128,14,0897,100", "line 2: has 5 cells"),
        (f"lat;lon;alt\n{LAT_1};{LON_1};1,200", "may be a decimal or thousands"),
        (f"lat,lon,alt\n{LAT_1},{LON_1},high", "line 2: the height is not a finite number"),
        (f"lat,lon,alt\n#DIV/0!,{LON_1},100\n{LAT_2},{LON_2},100 m", "line 2: the latitude .* '#DIV/0!'"),
        ("lat,lon,radius\n50,14,60", "they are obstacles"),
        ("lat,lon,alt\n", "no row"),
        ("lat,lon,alt\n" + "50,14,1\n" * 100_002, "more than 100,000 points"),
        ("lat,lon,radius\n" + "50,14,1\n" * 5000, "more than 100,000 points"),
    ],
    ids=range(14),
)
def test_a_route_that_cannot_be_taken_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        route_of(tmp_path, content)
