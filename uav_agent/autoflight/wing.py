"""How ArduPlane flies an itinerary. Its turns are the response of its L1 guidance law, so that law is simulated.

The law steers at a point that lies a fixed time ahead on the line (Park, Deyst and How, 2004).
"""

import cmath
import math
from dataclasses import dataclass

from autopilot.state import OwnState
from autopilot.stored import WingTuning
from planner.airframe import GRAVITY_MPS2
from uav_agent.autoflight.itinerary import AT_HEIGHT_M, Destination, Itinerary, Manoeuvre
from uav_agent.autoflight.samples import SAMPLE_S, Sample, place_of, unit, velocity_of

_FINE_FOR_S = 12.0  # until then, each sample is flown in two steps
ROLL_LAG_S = 0.5
_TAKE_OFF_SHARE = 0.85  # of its greatest airspeed, at full throttle
SPEED_LAG_S = 4.0
_SENSOR_ERROR = 0.05
_HEIGHT_LAG_S = 4.0
_HEIGHT_LEAD_S = 1.0  # on a slope, it lags by this much less
_CLIMB_SHARE = 0.8  # of the parameters' greatest rates
_STEEPEST_CAPTURE = math.sin(math.pi / 4)
_LEAST_BANK_LIMIT_RAD = math.radians(25)  # stall prevention always allows this much
_LINE_UNTIL_RADII = 3.0  # further than this from a loiter, it follows the line to the centre
_LINED_UP_RAD = math.radians(10)
_LOITERS = (Manoeuvre.LOITER, Manoeuvre.LOITER_TO_HEIGHT, Manoeuvre.RETURN)


@dataclass(frozen=True)
class WingConditions:
    """What has been measured in flight."""

    wind_mps: complex
    true_per_equivalent: float
    speed_share: float  # the airspeed that is flown, over the one that the mission asks for
    turn_share: float  # the acceleration that a bank gives, over the one that it would without sideslip
    accel_mps2: float  # to the right, as lately asked for
    circled_s: float  # on the present destination's circle


def circle_radius_m(goal: Destination, tuning: WingTuning, true_per_equivalent: float) -> float:
    """Positive is clockwise. ArduPlane widens its circles in thin air."""
    usual_m = tuning.return_radius_m if goal.manoeuvre is Manoeuvre.RETURN else tuning.loiter_radius_m
    radius_m = goal.radius_m or usual_m
    return (-abs(radius_m) if goal.anticlockwise else radius_m) * true_per_equivalent**2


def asked_speed_mps(goal: Destination, tuning: WingTuning) -> float:
    """An equivalent airspeed. ArduPlane refuses one that is beyond its limits."""
    speed_mps = goal.speed_mps or tuning.cruise_mps
    return speed_mps if tuning.least_mps <= speed_mps <= tuning.most_mps else tuning.cruise_mps


def sensor_share(speed_share: float) -> float:
    """The part that an airspeed sensor's error can explain, which will still hold at another speed."""
    return max(1 - _SENSOR_ERROR, min(speed_share, 1 + _SENSOR_ERROR))


def is_loiter(goal: Destination) -> bool:
    return goal.manoeuvre in _LOITERS


def fly_wing(
    itinerary: Itinerary, tuning: WingTuning, state: OwnState, conditions: WingConditions, for_s: float
) -> list[Sample]:
    flight = _Flight(itinerary, tuning, state, conditions)
    samples = [flight.sample(0.0)]
    while samples[-1].in_s < for_s and not flight.ended:
        steps = 2 if samples[-1].in_s < _FINE_FOR_S else 1
        for _ in range(steps):
            flight.step(SAMPLE_S / steps)
        samples.append(flight.sample(samples[-1].in_s + SAMPLE_S))
    return samples


def asked_accel_mps2(itinerary: Itinerary, tuning: WingTuning, state: OwnState, conditions: WingConditions) -> float:
    return _Flight(itinerary, tuning, state, conditions).guide(0.0)[0]


class _Flight:
    def __init__(self, itinerary: Itinerary, tuning: WingTuning, state: OwnState, conditions: WingConditions) -> None:
        self.ended = False
        self._tuning, self._conditions, self._ahead = tuning, conditions, itinerary.ahead
        self._place_m, self._up_m, self._velocity_mps = (
            place_of(state.position),
            state.position.up_m,
            velocity_of(state),
        )
        through_air_mps = self._velocity_mps - conditions.wind_mps
        self._heading, self._airspeed_mps = unit(through_air_mps), max(abs(through_air_mps), 1.0)
        self._accel_mps2 = conditions.accel_mps2
        self._look_ahead_s = tuning.l1_damping * tuning.l1_period_s / math.pi
        self._index = 0
        self._begin(itinerary.behind[-1] if itinerary.behind else None)
        self._circled_s = conditions.circled_s

    def sample(self, in_s: float) -> Sample:
        return Sample(in_s, self._place_m, self._up_m, self._velocity_mps, self._airspeed_mps)

    def step(self, dt_s: float) -> None:
        wanted_mps2, done = self.guide(dt_s)
        self._move(wanted_mps2, dt_s)
        if done:
            self.ended = self._index + 1 == len(self._ahead)
            if not self.ended:
                self._index += 1
                self._begin(self._goal)

    def guide(self, dt_s: float) -> tuple[float, bool]:
        """The acceleration to the right that it asks for, and whether it has finished with its goal."""
        to_go_m, goal = self._goal_m - self._place_m, self._goal
        if goal.manoeuvre is Manoeuvre.TAKE_OFF:
            wanted_mps2, done = 0.0, self._up_m > goal.place.up_m - AT_HEIGHT_M or abs(to_go_m) < (goal.accept_m or 0)
        elif not self._radius_m:
            wanted_mps2, done = self._along_line(to_go_m), self._has_reached(to_go_m, dt_s)
        elif self._on_line and not self._circled_s and abs(to_go_m) > _LINE_UNTIL_RADII * abs(self._radius_m):
            wanted_mps2, done = self._along_line(to_go_m), False
        else:
            wanted_mps2, done = self._round_circle(to_go_m, dt_s), self._has_circled()
        return max(-self._most_mps2, min(wanted_mps2, self._most_mps2)), done

    def _begin(self, last: Destination | None) -> None:
        """With no `last`, as after a change of mode, it flies straight at its goal and follows no line."""
        tuning, conditions = self._tuning, self._conditions
        self._goal = goal = self._ahead[self._index]
        self._goal_m, self._circled_s = place_of(goal.place), 0.0
        self._radius_m = circle_radius_m(goal, tuning, conditions.true_per_equivalent) if is_loiter(goal) else 0.0
        self._on_line = last is not None and last.manoeuvre is not Manoeuvre.TAKE_OFF
        self._on_line &= goal.manoeuvre is not Manoeuvre.RETURN
        line_m = self._goal_m - (place_of(last.place) if last and self._on_line else self._place_m)
        if self._index and ((self._goal_m - self._place_m) / unit(line_m)).real < 0:  # it is past the goal already
            line_m = self._goal_m - self._place_m
        self._along, self._length_m = unit(line_m), max(abs(line_m), 1.0)

        # The height changes evenly along the line, except that it climbs at once where it follows none.
        self._rise_m = goal.place.up_m - (last.place.up_m if last and self._on_line else self._up_m)
        if self._rise_m > 0 and not self._on_line and (self._radius_m or goal.manoeuvre is Manoeuvre.TAKE_OFF):
            self._rise_m = 0.0

        equivalent_mps, share = asked_speed_mps(goal, tuning), conditions.speed_share
        share = share if goal.speed_mps == self._ahead[0].speed_mps else sensor_share(share)
        self._wanted_mps = share * equivalent_mps * conditions.true_per_equivalent
        if goal.manoeuvre is Manoeuvre.TAKE_OFF:
            self._wanted_mps = max(self._wanted_mps, _TAKE_OFF_SHARE * tuning.most_mps)
        stall_rad = max(math.acos(min((tuning.least_mps / equivalent_mps) ** 2, 1.0)), _LEAST_BANK_LIMIT_RAD)
        self._most_mps2 = GRAVITY_MPS2 * math.tan(min(tuning.max_bank_rad, stall_rad))

        self._next_m = place_of(self._ahead[self._index + 1].place) if self._index + 1 < len(self._ahead) else None
        corner_rad = math.pi if self._next_m is None else cmath.phase(unit(self._next_m - self._goal_m) / self._along)
        self._corner_share = 0.0 if goal.manoeuvre is Manoeuvre.LANDING else min(abs(corner_rad) / (math.pi / 2), 1.0)

    def _has_reached(self, to_go_m: complex, dt_s: float) -> bool:
        """Whether it will have, by the middle of the next step. The sharper the corner, the sooner it turns."""
        widest_m = self._tuning.accept_m * self._conditions.true_per_equivalent**2
        accept_m = self._corner_share * min(widest_m, self._look_ahead_s * abs(self._velocity_mps))
        to_go_m -= 1.5 * dt_s * self._velocity_mps
        return abs(to_go_m) <= (self._goal.accept_m or accept_m) or (to_go_m / self._along).real < 0

    def _has_circled(self) -> bool:
        goal = self._goal
        if not self._circled_s or goal.manoeuvre is Manoeuvre.RETURN or self._circled_s < goal.wait_s:
            return False
        if self._circled_s * self._airspeed_mps < goal.turns * math.tau * abs(self._radius_m):
            return False
        if goal.manoeuvre is Manoeuvre.LOITER_TO_HEIGHT and abs(self._up_m - goal.place.up_m) > AT_HEIGHT_M:
            return False
        if self._next_m is None or abs(self._next_m - self._goal_m) < abs(self._radius_m):
            return True
        return abs(cmath.phase(unit(self._next_m - self._place_m) / unit(self._velocity_mps))) < _LINED_UP_RAD

    def _along_line(self, to_go_m: complex) -> float:
        if not self._on_line:
            return self._steer(to_go_m)
        look_ahead_m = max(self._look_ahead_s * abs(self._velocity_mps), 1.0)
        sine = max(-_STEEPEST_CAPTURE, min((to_go_m / self._along).imag / look_ahead_m, _STEEPEST_CAPTURE))
        return self._steer(self._along * complex(math.sqrt(1 - sine * sine), sine))

    def _steer(self, towards: complex) -> float:
        """The acceleration to the right that turns it that way."""
        off_rad = max(-math.pi / 2, min(cmath.phase(towards * self._velocity_mps.conjugate()), math.pi / 2))
        return 4 * self._tuning.l1_damping**2 * abs(self._velocity_mps) / self._look_ahead_s * math.sin(off_rad)

    def _round_circle(self, to_go_m: complex, dt_s: float) -> float:
        """It flies at the centre until a spring and damper on the circle would turn it harder."""
        side, radius_m, distance_m = math.copysign(1, self._radius_m), abs(self._radius_m), abs(to_go_m)
        relative_mps = self._velocity_mps / unit(-to_go_m)
        outward_mps, onward_mps = relative_mps.real, side * relative_mps.imag
        rate = math.tau / self._tuning.l1_period_s
        inward_mps2 = rate**2 * (distance_m - radius_m) + 2 * self._tuning.l1_damping * rate * outward_mps
        if outward_mps > 0 and onward_mps < 0:
            inward_mps2 = max(inward_mps2, 0.0)
        inward_mps2 += onward_mps**2 / max(distance_m, radius_m / 2)
        capture_mps2 = self._steer(to_go_m)
        captures = distance_m > radius_m and side * capture_mps2 < inward_mps2
        if self._circled_s or not captures:
            self._circled_s += dt_s
        return capture_mps2 if captures else side * inward_mps2

    def _move(self, wanted_mps2: float, dt_s: float) -> None:
        # The command is held for a whole step, which is half a step of lag in itself.
        before_mps2, before_mps = self._accel_mps2, self._velocity_mps
        self._accel_mps2 += min(dt_s / max(ROLL_LAG_S - dt_s / 2, 1e-3), 1.0) * (wanted_mps2 - before_mps2)
        self._airspeed_mps += dt_s / SPEED_LAG_S * (self._wanted_mps - self._airspeed_mps)
        turn_rad = self._conditions.turn_share * (before_mps2 + self._accel_mps2) / 2 / self._airspeed_mps * dt_s
        self._heading *= cmath.rect(1.0, turn_rad)
        self._velocity_mps = self._heading * self._airspeed_mps + self._conditions.wind_mps
        self._place_m += (before_mps + self._velocity_mps) / 2 * dt_s

        left = (
            (self._goal_m - self._place_m - _HEIGHT_LEAD_S * self._velocity_mps) / self._along
        ).real / self._length_m
        wanted_m = self._goal.place.up_m - (0.0 if self._circled_s else self._rise_m * max(0.0, min(left, 1.0)))
        climb_mps, tuning = (wanted_m - self._up_m) / _HEIGHT_LAG_S, self._tuning
        self._up_m += max(-_CLIMB_SHARE * tuning.sink_mps, min(climb_mps, _CLIMB_SHARE * tuning.climb_mps)) * dt_s
