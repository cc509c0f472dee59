"""The autopilot's estimate of its aircraft's state, with sensor errors."""

from random import Random

from autopilot.filters import lag
from autopilot.state import Control, OwnState
from planner import Wind
from sim.aircraft import Aircraft, Wing
from sim.weather import Drift
from uav_agent.field.schema import Uav

_HEIGHT_SIGMA_M = 0.5
_GPS_MEMORY_S = 30.0
_VELOCITY_NOISE_MPS = 0.15
_WIND_LAG_S = 6.0
_WIND_BIAS_MPS = 0.3


class Sensors:
    """`wind` is the initial wind estimate, which then follows the true wind with a lag. A multirotor reports none."""

    def __init__(self, uav: Uav, wind: Wind, random: Random) -> None:
        self._random = random.random
        self._baro_offset_m = uav.baro_offset_m
        self._error = Drift(random, uav.gps_error_m, _HEIGHT_SIGMA_M, _GPS_MEMORY_S)
        self._wind_bias = Wind(random.gauss(0, _WIND_BIAS_MPS), random.gauss(0, _WIND_BIAS_MPS))
        self._wind = wind

    def read(self, aircraft: Aircraft, dt_s: float, wind: Wind, control: Control) -> OwnState:
        east_m, north_m, up_m = self._error.step(dt_s)
        aircraft.error_m = (east_m, north_m, up_m + self._baro_offset_m)
        share, known, bias = lag(dt_s, _WIND_LAG_S), self._wind, self._wind_bias
        self._wind = Wind(
            known.east_mps + share * (wind.east_mps + bias.east_mps - known.east_mps),
            known.north_mps + share * (wind.north_mps + bias.north_mps - known.north_mps),
        )
        return OwnState(
            aircraft.estimate,
            aircraft.east_mps + _VELOCITY_NOISE_MPS * (2 * self._random() - 1),
            aircraft.north_mps + _VELOCITY_NOISE_MPS * (2 * self._random() - 1),
            aircraft.up_mps,
            control,
            self._wind if isinstance(aircraft, Wing) else None,
        )
