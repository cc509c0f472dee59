"""A fixed wing's speed and height: a point mass with thrust, drag and a pitch loop, under total energy control.

Throttle governs the sum of height and kinetic energy, and pitch their balance (Lambregts, 1983). Energies are in
metres of height. docs/guidance.md explains why this much detail is needed.
"""

import math

from autopilot.filters import clamp, within
from planner import Airframe
from planner.airframe import GRAVITY_MPS2
from sim.aircraft.body import SecondOrderLag
from sim.aircraft.tuning import WingTuning

# The autopilot.
_THROTTLE_DAMPING_S = 0.5
_RATE_ERROR_LAG_S = 0.5
_INTEGRAL_PER_S = 0.3
_FULL_THROTTLE_CLIMB_MPS = 5.0
_IDLE_SINK_MPS = 2.0
_THROTTLE_RANGE_MPS = _FULL_THROTTLE_CLIMB_MPS + _IDLE_SINK_MPS
_MOST_SPEEDING_UP_MPS = 0.5 * _FULL_THROTTLE_CLIMB_MPS  # the rates of energy that a change of speed may use
_MOST_SLOWING_DOWN_MPS = 0.9 * _IDLE_SINK_MPS
_THROTTLE_SLEW_PER_S = 1.0
_MOST_PULL_MPS2 = 7.0
_MOST_PATH_RAD = 0.35

# The airframe.
_CRUISE_THROTTLE = 0.3
_ACCEL_LAG_S = 0.2
_LEAST_AIRSPEED_SHARE = 0.9  # of the airframe's minimum; a stall is not modelled


class Longitudinal:
    """It starts in level flight at cruise. `throttle` runs from 0 to 1. A step must not be longer than a tick."""

    def __init__(self, limits: Airframe, up_m: float, tuning: WingTuning) -> None:
        self._tuning = tuning
        self.airspeed_mps = limits.cruise_airspeed_mps
        self.climb_mps = 0.0  # through the air
        self.throttle = _CRUISE_THROTTLE
        self.ramp_mps2 = math.inf  # the speed demand changes no faster
        self._most_climb_mps = limits.max_climb_mps
        self._least_airspeed_mps = _LEAST_AIRSPEED_SHARE * limits.min_airspeed_mps
        self._drag_per_m = _CRUISE_THROTTLE * tuning.full_thrust_mps2 / limits.cruise_airspeed_mps**2
        self._path_rad = SecondOrderLag(tuning.path_rad_per_s, tuning.path_damping_ratio)
        self._speed_demand_mps = self.airspeed_mps
        self._ramped_up_m = self._height_demand_m = up_m
        self._accel_mps2 = self._mean_accel_mps2 = self._mean_speeding_up_mps = self._rate_error_mps = 0.0
        self._throttle_trim = _CRUISE_THROTTLE
        self._throttle_demand = self._path_demand_rad = self._balance_trim_mps = 0.0

    @property
    def pull_mps2(self) -> float:
        """The acceleration that bends the flight path upwards."""
        return self.airspeed_mps * self._path_rad.rate

    def step(self, dt_s: float, wanted_mps: float, wanted_up_m: float, up_m: float, updraft_mps: float) -> float:
        """Returns the height gained. `up_m` is the autopilot's estimate of the height."""
        speed_mps, up_mps, lag_s = self.airspeed_mps, self.climb_mps + updraft_mps, self._tuning.energy_lag_s
        energy_s = speed_mps / GRAVITY_MPS2  # metres of energy in each m/s of airspeed

        # Both demands are differentiated, so whatever moves them quickly goes straight to throttle and pitch.
        speeding_up_mps = energy_s * clamp((wanted_mps - self._speed_demand_mps) / dt_s, self.ramp_mps2)
        speeding_up_mps = within(speeding_up_mps, -_MOST_SLOWING_DOWN_MPS, _MOST_SPEEDING_UP_MPS)
        self._speed_demand_mps = demand_mps = self._speed_demand_mps + speeding_up_mps / energy_s * dt_s
        self._ramped_up_m += clamp(wanted_up_m - self._ramped_up_m, self._most_climb_mps * dt_s)
        climb_demand_mps = (self._ramped_up_m - self._height_demand_m) / self._tuning.height_demand_lag_s
        self._height_demand_m += climb_demand_mps * dt_s

        # Accelerations lose their slow part, as an accelerometer's bias would otherwise count.
        self._mean_speeding_up_mps += (speeding_up_mps - self._mean_speeding_up_mps) * dt_s / lag_s
        self._mean_accel_mps2 += (self._accel_mps2 - self._mean_accel_mps2) * dt_s / lag_s
        kinetic_mps = energy_s * (self._accel_mps2 - self._mean_accel_mps2)
        low_m = self._height_demand_m - up_m
        slow_m = (demand_mps * demand_mps - speed_mps * speed_mps) / (2 * GRAVITY_MPS2)

        total_mps = low_m / lag_s + speeding_up_mps - self._mean_speeding_up_mps
        self._set_throttle(dt_s, (low_m + slow_m) / lag_s, total_mps, up_mps + kinetic_mps)
        self._set_pitch(dt_s, slow_m / lag_s, climb_demand_mps + (low_m - slow_m) / lag_s, up_mps - kinetic_mps)

        # Thrust, drag and weight act along the path.
        sine = math.sin(self._path_rad.step(dt_s, self._path_demand_rad))
        thrust_mps2 = self._tuning.full_thrust_mps2 * self.throttle
        accel_mps2 = thrust_mps2 - self._drag_per_m * speed_mps * speed_mps - GRAVITY_MPS2 * sine
        self._accel_mps2 += (accel_mps2 - self._accel_mps2) * dt_s / (dt_s + _ACCEL_LAG_S)
        self.airspeed_mps = within(speed_mps + accel_mps2 * dt_s, self._least_airspeed_mps, math.inf)
        self.climb_mps = self.airspeed_mps * math.sin(self._path_rad.value)
        return (speed_mps * sine + updraft_mps) * dt_s

    def _set_throttle(self, dt_s: float, short_mps: float, wanted_mps: float, gaining_mps: float) -> None:
        """From three rates of the total energy: one that would make up what is missing, the wanted and the actual."""
        wanted_mps = within(wanted_mps, -_IDLE_SINK_MPS, _FULL_THROTTLE_CLIMB_MPS)
        self._rate_error_mps += (wanted_mps - gaining_mps - self._rate_error_mps) * dt_s / _RATE_ERROR_LAG_S
        damping_mps = _THROTTLE_DAMPING_S * self._rate_error_mps / self._tuning.energy_lag_s
        change = (wanted_mps + short_mps + damping_mps) / _THROTTLE_RANGE_MPS - self._throttle_demand
        self._throttle_demand += clamp(change, _THROTTLE_SLEW_PER_S * dt_s)
        trim = self._throttle_trim + _INTEGRAL_PER_S * short_mps * dt_s / _THROTTLE_RANGE_MPS
        self._throttle_trim = within(trim, 0.0, 1.0)
        self.throttle = within(self._throttle_demand + self._throttle_trim, 0.0, 1.0)

    def _set_pitch(self, dt_s: float, short_mps: float, wanted_mps: float, gaining_mps: float) -> None:
        """From the rate that would make up the kinetic energy, and the wanted and actual rates of the balance."""
        speed_mps, wanted_mps = self.airspeed_mps, clamp(wanted_mps, self._most_climb_mps)
        error_mps, most_mps = wanted_mps - gaining_mps, _MOST_PATH_RAD * speed_mps
        trim_mps = clamp(self._balance_trim_mps + (_INTEGRAL_PER_S * error_mps - short_mps) * dt_s, most_mps)
        self._balance_trim_mps = trim_mps
        path_rad = clamp(wanted_mps + self._tuning.pitch_damping * error_mps + trim_mps, most_mps) / speed_mps
        self._path_demand_rad += clamp(path_rad - self._path_demand_rad, _MOST_PULL_MPS2 / speed_mps * dt_s)
