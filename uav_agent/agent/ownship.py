"""Our own aircraft: how well it keeps to its plan, and where a new plan can begin."""

import math

from msgspec.structs import replace

from autopilot.guidance import reference_time_s
from autopilot.state import Control, OwnState
from planner import Airframe, Hold, Leg, Position, Trajectory, Wind, Zone
from planner.search import strongest_wind_mps
from uav_agent.agent.margins import Margins
from uav_agent.agent.prediction import on_time_grid, turn_rate
from uav_agent.agent.trust import added_margin

_WIND_MEMORY_S = 15.0  # longer than a gust
_GUESS_MEMORY_S = 400.0
_HELD_BACK_MPS = 0.5
_WIND_WORTH_MPS = 1.0  # a smaller change is left to the tracker
_DIVERTED_FOR_S = 20.0
_DIVERTED_MARGIN = Zone(10.0, 4.0)
_HEIGHT_TO_SPARE_M = 2.0
_UNSTEERED = (Control.PILOT, Control.AUTOMATIC)
_STRAIGHT_RAD = 0.2
_MOST_COMMITTED_LEGS = 4  # the rest of the frame is needed for the new plan


class Ownship:
    def __init__(self, airframe: Airframe, margins: Margins) -> None:
        self._airframe = airframe
        self._margins = margins
        self._strongest_wind_mps = strongest_wind_mps(airframe)
        self._wind_east_mps, self._wind_north_mps = margins.forecast.east_mps, margins.forecast.north_mps
        self._diverted_until_s = -math.inf
        self._added_margin: Zone | None = None
        self.state: OwnState | None = None
        self.state_s = -math.inf
        self.turn_rad_per_s = 0.0
        self.guessing_until_s = -math.inf  # until then, a guess at the wind is fading back to the forecast

    def sense(self, now_s: float, state: OwnState) -> None:
        wind = state.wind or self._margins.forecast
        step_s = now_s - self.state_s
        share = (step_s if step_s < 1 else 1.0) / (_WIND_MEMORY_S if state.wind else _GUESS_MEMORY_S)
        self._wind_east_mps += share * (wind.east_mps - self._wind_east_mps)
        self._wind_north_mps += share * (wind.north_mps - self._wind_north_mps)
        if self.state is not None and state.control in _UNSTEERED:
            self.turn_rad_per_s = turn_rate(self.turn_rad_per_s, self.state, state, step_s)
        else:
            self.turn_rad_per_s = 0.0
        self.state, self.state_s = state, now_s
        in_doubt = state.doubt or state.lag_s or state.clock_step_s or not state.gps_fix
        self._added_margin = added_margin(state, self._airframe.cruise_airspeed_mps) if in_doubt else None

    def carried_to(self, now_s: float, state: OwnState) -> OwnState:
        """The last state, moved on to a moment between two ticks."""
        since_s, place = now_s - self.state_s, state.position
        if since_s == 0:
            return state
        moved = Position(place.east_m + state.east_mps * since_s, place.north_m + state.north_mps * since_s, place.up_m)
        return replace(state, position=moved)

    @property
    def wind_too_strong(self) -> bool:
        return math.hypot(self._wind_east_mps, self._wind_north_mps) > self._strongest_wind_mps

    @property
    def wind(self) -> Wind:
        """For planning. Beyond what the airframe can fly in, a plan in the right direction is better than none."""
        speed_mps = math.hypot(self._wind_east_mps, self._wind_north_mps)
        share = min(1.0, max(0.0, self._strongest_wind_mps - 0.25) / max(speed_mps, 1e-9))
        return Wind(share * self._wind_east_mps, share * self._wind_north_mps)

    def margin(self, now_s: float) -> Zone:
        """The tracking error to plan with and announce: wider for a while after a diversion, and while in doubt."""
        margin = self._margins.margin
        if self._added_margin:
            margin += self._added_margin
        return margin + _DIVERTED_MARGIN if now_s < self._diverted_until_s and self._margins.guarded else margin

    def note_diversion(self, now_s: float, state: OwnState, plan: Trajectory) -> None:
        """It has strayed. A multirotor measures no wind, but one that falls behind meets more than was forecast."""
        self._diverted_until_s = now_s + _DIVERTED_FOR_S
        planned, airframe = plan.state_at(now_s), self._airframe
        east, north = math.sin(planned.course_rad), math.cos(planned.course_rad)
        onward_mps = state.east_mps * east + state.north_mps * north
        if airframe.hovers and state.wind is None and onward_mps < planned.ground_speed_mps - _HELD_BACK_MPS:
            head_mps = airframe.planned_airspeeds_mps[1] - max(onward_mps - 1, airframe.cruise_airspeed_mps / 3)
            self._wind_east_mps, self._wind_north_mps = -head_mps * east, -head_mps * north
            self.guessing_until_s = now_s + 2 * _GUESS_MEMORY_S

    def lead_in(self, now_s: float, state: OwnState, plan: Trajectory, for_s: float) -> Trajectory:
        """The next `for_s` of the announced plan, with which a new plan begins."""
        from_s = reference_time_s(plan, now_s, state.position)
        if from_s != now_s:  # a loiter's nominal phase runs at airspeed
            nominal = plan.state_at(from_s)
            for_s *= nominal.ground_speed_mps / nominal.airspeed_mps
        while len((kept := plan.between(from_s, from_s + for_s)).legs) > _MOST_COMMITTED_LEGS:
            for_s *= 0.7
        wind = self.wind
        changed_mps = math.hypot(wind.east_mps - kept.wind.east_mps, wind.north_mps - kept.wind.north_mps)
        if plan.hold == Hold.HOVER or changed_mps < _WIND_WORTH_MPS:
            wind = kept.wind
        # After an escape, go back to gentle turns, but not in the middle of one.
        turning = sum(abs(leg.turn_rad) for leg in kept.legs) > _STRAIGHT_RAD
        accel_mps2 = kept.accel_mps2 if turning and from_s == now_s else self._airframe.planned_accel_mps2
        return replace(kept, start_s=kept.start_s + now_s - from_s, wind=wind, accel_mps2=accel_mps2).on_grid()

    def recovery(self, now_s: float, state: OwnState, plan: Trajectory, for_s: float) -> Trajectory:
        """A lead-in after a diversion. A height that the wider margin covers is worth regaining, not giving up."""
        lead_in, planned_m = self.coast(now_s, state, for_s), plan.state_at(now_s).up_m
        if abs(planned_m - state.position.up_m) > self.margin(now_s).half_height_m - _HEIGHT_TO_SPARE_M:
            return lead_in
        return replace(lead_in, start=replace(lead_in.start, up_m=planned_m)).on_grid()

    def coast(self, now_s: float, state: OwnState, for_s: float) -> Trajectory:
        """Straight on from where the aircraft really is, then a hold."""
        airframe, wind = self._airframe, self.wind
        ground_mps = math.hypot(state.east_mps, state.north_mps)
        if airframe.hovers:
            speed_mps = target_mps = ground_mps if ground_mps > 1 else 0.0
        else:
            target_mps = airframe.cruise_airspeed_mps
            speed_mps = math.hypot(state.east_mps - wind.east_mps, state.north_mps - wind.north_mps)
            speed_mps = min(max(speed_mps, airframe.min_airspeed_mps, wind.speed_mps + 1), airframe.max_airspeed_mps)
            speed_mps = target_mps if abs(speed_mps - target_mps) < 1 else speed_mps
        course_rad = math.atan2(state.east_mps, state.north_mps)
        start = Trajectory.starting(airframe, *on_time_grid(now_s, state), course_rad, speed_mps, wind)
        return replace(start, legs=(Leg(0.0, max(1.0, ground_mps * for_s), target_mps, 0.0, for_s),)).on_grid()


def strays(now_s: float, state: OwnState, plan: Trajectory, limit: Zone) -> bool:
    """Whether the aircraft is further than `limit` from where its plan has it now."""
    place = state.position
    planned = plan.state_at(reference_time_s(plan, now_s, place))
    across_m = math.hypot(place.east_m - planned.east_m, place.north_m - planned.north_m)
    return across_m > limit.radius_m or abs(place.up_m - planned.up_m) > limit.half_height_m
