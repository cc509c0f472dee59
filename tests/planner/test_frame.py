import math

import numpy as np
import pymap3d
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.frame import Origin

ORIGINS = st.builds(Origin, st.floats(-89, 89), st.floats(-180, 180), st.floats(-400, 6000))
METRES = st.floats(-60_000, 60_000)


@given(ORIGINS, METRES, METRES)
def test_one_place_is_converted_as_the_library_converts_an_array(origin, east_m, north_m):
    lat, lon = origin.to_lat_lon(east_m, north_m)
    [its_lat], [its_lon] = np.atleast_1d(*origin.to_lat_lon(np.array([east_m]), np.array([north_m])))
    assert (lat, math.remainder(lon - its_lon, 360)) == pytest.approx((its_lat, 0), abs=1e-9)
    assert abs(lon) <= 180
    its_m = pymap3d.geodetic2enu(lat, lon, origin.alt_m, origin.lat, origin.lon, origin.alt_m)
    assert origin.to_tangent_m(lat, lon) == pytest.approx(its_m, abs=1e-6)
    assert origin.to_east_north_m(lat, lon) == pytest.approx((east_m, north_m), abs=0.05)


def test_a_place_that_is_not_a_number_stays_so():
    origin = Origin(50, 14, 400)
    assert np.isnan([*origin.to_east_north_m(math.nan, 14.0), *origin.to_lat_lon(math.nan, 0.0)]).all()
