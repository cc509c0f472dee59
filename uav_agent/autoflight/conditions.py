"""What a prediction needs that no parameter says, measured in flight."""

import cmath
import math
from collections import deque

from autopilot.firmware.arduplane import true_per_equivalent
from autopilot.state import OwnState
from autopilot.stored import RotorTuning, WingTuning
from planner import Wind
from uav_agent.autoflight.itinerary import Destination, Itinerary, Manoeuvre
from uav_agent.autoflight.moves import run_up_m
from uav_agent.autoflight.rotor import Cruise, RotorConditions, asked_cruise_mps
from uav_agent.autoflight.samples import place_of, unit, velocity_of
from uav_agent.autoflight.wing import (
    ROLL_LAG_S,
    SPEED_LAG_S,
    WingConditions,
    asked_accel_mps2,
    asked_speed_mps,
    circle_radius_m,
    is_loiter,
    sensor_share,
)

_WIND_MEMORY_S = 10.0
_AIRSPEED_MEMORY_S = 30.0
_GUST_SHARE = 0.15
_MOST_HASTE = 6.0
_USUAL_TURN_SHARE = 0.88
_TURN_SHARES = (0.6, 1.1)
_TURN_MEMORY_M2_PER_S3 = 1000.0  # twenty seconds of turning at 7 m/s^2
_GAP_S = 1.0
_MOST_WIND_MPS = 30.0  # that a radio frame can carry
_ON_CIRCLE_RADII = 1.5
_STEADY_FOR_S = 2.0
_STEADY_MPS = 0.5
_CRUISE_KEPT_S = 300.0
_CRUISE_MEMORY_S = 6.0
_USUAL_MPS = 0.35
_PX4_USUAL_MPS = 1.3  # PX4 creeps up to its cruise over ten seconds
_GUST_MPS = 1.5
_POINTS = 12
_STILL_MPS = 0.5


class WingObserver:
    def __init__(self, origin_alt_m: float, forecast: Wind) -> None:
        self._origin_alt_m = origin_alt_m
        self._wind_mps = complex(forecast.north_mps, forecast.east_mps)
        self._expected_mps = 0.0  # the airspeed that the mission asks for, as the aircraft would lag behind it
        self._speed_share = 1.0  # of that, which is flown
        self._turn_share = _USUAL_TURN_SHARE
        self._accel_mps2 = 0.0
        self._thinness = 1.0
        self._circled_s = 0.0
        self._goal: Destination | None = None
        self._sensed_s = -math.inf
        self._velocity_mps = 0j

    @property
    def conditions(self) -> WingConditions:
        shares = self._speed_share, self._turn_share
        return WingConditions(self._wind_mps, self._thinness, *shares, self._accel_mps2, self._circled_s)

    def begin(self) -> None:
        """A change of mode ends any speed that was set."""
        self._goal = None

    def sense(self, now_s: float, state: OwnState, itinerary: Itinerary, tuning: WingTuning) -> None:
        dt_s, self._sensed_s, goal = min(now_s - self._sensed_s, _GAP_S), now_s, itinerary.ahead[0]
        if state.wind:
            told_mps = complex(state.wind.north_mps, state.wind.east_mps)
            self._wind_mps += (dt_s / _WIND_MEMORY_S if dt_s < _GAP_S else 1.0) * (told_mps - self._wind_mps)
        self._wind_mps *= min(1.0, _MOST_WIND_MPS / max(abs(self._wind_mps), 1.0))
        self._thinness = true_per_equivalent(self._origin_alt_m + state.position.up_m)
        self._learn_speed(dt_s, max(abs(velocity_of(state) - self._wind_mps), 1.0), goal, tuning)
        if self._goal is None or goal.seq != self._goal.seq:
            self._circled_s = 0.0
        near_m = _ON_CIRCLE_RADII * abs(circle_radius_m(goal, tuning, self._thinness))
        if is_loiter(goal) and (self._circled_s or abs(place_of(goal.place) - place_of(state.position)) < near_m):
            self._circled_s += dt_s
        self._learn_turns(dt_s, velocity_of(state), asked_accel_mps2(itinerary, tuning, state, self.conditions))
        self._goal = goal

    def _learn_speed(self, dt_s: float, airspeed_mps: float, goal: Destination, tuning: WingTuning) -> None:
        """A large difference is a speed that somebody has set, and a small one is a gust or the sensor's error."""
        before = self._goal
        if before is None or goal.speed_mps != before.speed_mps or before.manoeuvre is Manoeuvre.TAKE_OFF:
            self._speed_share = sensor_share(self._speed_share)
            self._expected_mps = airspeed_mps / self._speed_share
        self._expected_mps += dt_s / SPEED_LAG_S * (self._thinness * asked_speed_mps(goal, tuning) - self._expected_mps)
        surprise = airspeed_mps / self._expected_mps - self._speed_share
        self._speed_share += dt_s / _AIRSPEED_MEMORY_S * surprise * min(1 + (surprise / _GUST_SHARE) ** 2, _MOST_HASTE)

    def _learn_turns(self, dt_s: float, velocity_mps: complex, asked_mps2: float) -> None:
        """An airframe that slips in its turns, or a bank limit that we do not know of, makes them wider."""
        before_mps, through_air_mps = self._velocity_mps - self._wind_mps, velocity_mps - self._wind_mps
        self._velocity_mps = velocity_mps
        if not 0 < dt_s < _GAP_S:
            self._accel_mps2 = 0.0
            return
        turned_mps = cmath.phase(through_air_mps * before_mps.conjugate()) * abs(through_air_mps)
        surprise_mps = turned_mps - self._turn_share * self._accel_mps2 * dt_s
        share = self._turn_share + surprise_mps * self._accel_mps2 / _TURN_MEMORY_M2_PER_S3
        self._turn_share = max(_TURN_SHARES[0], min(share, _TURN_SHARES[1]))
        self._accel_mps2 += -math.expm1(-dt_s / ROLL_LAG_S) * (asked_mps2 - self._accel_mps2)


class RotorObserver:
    """A ground station may set another speed, a resumed mission loses its own, and a head wind may not allow it."""

    def __init__(self) -> None:
        self._speeds: deque[tuple[float, float]] = deque()  # (t_s, speed_mps)
        self._cruises: dict[int, tuple[float, Cruise]] = {}  # the newest on each point of the compass, with its time
        self._moved_s = -math.inf

    def begin(self) -> None:
        """A change of mode ends a speed that was set, but not the wind. A slight shortfall may be the wind's."""
        kept = self._cruises.items()
        self._cruises = {at: one for at, one in kept if one[1].asked_mps / 2 < one[1].flown_mps < one[1].asked_mps}
        self._speeds.clear()

    def sense(self, now_s: float, state: OwnState, itinerary: Itinerary, tuning: RotorTuning) -> None:
        velocity_mps, speeds = velocity_of(state), self._speeds
        if math.hypot(abs(velocity_mps), state.up_mps) > _STILL_MPS or not speeds:
            self._moved_s = now_s
        speeds.append((now_s, abs(velocity_mps)))
        if now_s - speeds[0][0] < _STEADY_FOR_S:
            return
        while now_s - speeds[1][0] >= _STEADY_FOR_S:
            speeds.popleft()
        seen_mps = [one for _, one in speeds]
        if max(seen_mps) - min(seen_mps) > _STEADY_MPS or min(seen_mps) < _STILL_MPS or abs(state.up_mps) > _STILL_MPS:
            return
        flown_mps, goal = sum(seen_mps) / len(seen_mps), itinerary.ahead[0]
        ends = (goal, *itinerary.behind[-1:])
        # Near the ends of a leg, and all along a short one, a steady speed says nothing of the cruise.
        if min(end.place.ground_distance_m(state.position) for end in ends) > run_up_m(flown_mps + 1, tuning):
            self._note(now_s, Cruise(unit(velocity_mps), asked_cruise_mps(goal, tuning), flown_mps), tuning)

    def _note(self, now_s: float, seen: Cruise, tuning: RotorTuning) -> None:
        point, flown_mps = round(cmath.phase(seen.along) / math.tau * _POINTS) % _POINTS, seen.flown_mps
        known_s, known = self._cruises.get(point, (now_s, seen))
        if abs(flown_mps - seen.asked_mps) < (_PX4_USUAL_MPS if tuning.px4 else _USUAL_MPS):
            flown_mps = seen.asked_mps
        elif known.flown_mps < known.asked_mps == seen.asked_mps and abs(flown_mps - known.flown_mps) < _GUST_MPS:
            flown_mps = known.flown_mps + min(now_s - known_s, _GAP_S) / _CRUISE_MEMORY_S * (
                flown_mps - known.flown_mps
            )
        self._cruises[point] = now_s, seen._replace(flown_mps=flown_mps)

    def conditions(self, now_s: float) -> RotorConditions:
        cruises = tuple(cruise for t_s, cruise in self._cruises.values() if now_s - t_s < _CRUISE_KEPT_S)
        return RotorConditions(cruises, now_s - self._moved_s)
