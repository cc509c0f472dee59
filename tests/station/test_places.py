"""Places in degrees, as typed and as JSON, and degrees that were given where metres belong."""

import pytest
from msgspec.structs import astuple

from planner import InputError
from planner.frame import Origin
from station.live.places import local_place
from station.typed_place import parse_place

BOULDER = Origin(40.14, -105.24, 1690.0)


@pytest.mark.parametrize(
    ("text", "in_degrees"),
    [
        ("40.146N,105.244W,80", False),
        ("n40.146 w105.244 80m", False),
        ("105.244W, 40.146N, 80", False),
        ("40.146°, \u2212105.244°, 80", False),
        ("40°08'45.6\"N 105°14'38.4\"W 80", False),
        ("40° 8.76\u2032 N; 105° 14.64\u2032 W; 80", False),
        ("lat=40.146,lon=-105.244,alt_m=1770", False),
        ("40.146,-105.244,80", True),
        ("-340.9,666.4,80", False),
    ],
)
def test_every_way_to_write_one_place_gives_that_place(text, in_degrees):
    place = local_place(parse_place(text, in_degrees=in_degrees), BOULDER, "goal")
    assert astuple(place) == pytest.approx((-340.9, 666.4, 80), abs=0.2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("40.146,-105.244,80", r"looks like degrees.*write 40\.146N,105\.244W,UP"),
        ("40.15,-105.24,80", "looks like degrees"),
        ("-105.244,40.146,80", r"write 40\.146N,105\.244W,UP"),
        ("40.146N,105.244E,80", "km from"),
        ("40.146N,105.244W", "give one height"),
        ("-40.146S,105.244W,80", "hemisphere twice"),
        ("40.146N,105.244N,80", "one latitude"),
        ("40°61'N,105°W,80", "under 60"),
        ("lat=40.146,north_m=3,up_m=80", "either east_m and north_m, or lat and lon"),
        ("1,2,nan", "not three numbers"),
    ],
)
def test_a_doubtful_place_is_refused_with_the_cause(text, cause):
    with pytest.raises((ValueError, InputError), match=cause):
        local_place(parse_place(text), BOULDER, "goal")


@pytest.mark.parametrize("text", ["40,-105,80", "40.1,-105.2,80", "12.345678912345,-3.14159265358979,80"])
def test_metres_near_the_origin_are_still_metres(text):
    assert astuple(local_place(parse_place(text), BOULDER, "goal")) == tuple(map(float, text.split(",")))
