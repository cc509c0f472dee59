"""How much of a plan can be asked for now, and how long the aircraft can wait for the answer."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from autopilot.guidance import reference_time_s
from planner import Airspace, Hold, Leg, Obstacle, Trajectory, Zone, first_conflict_s

_PARTED_M = 2.0
_ROLL_IN_S = 1.3  # a turn begins about this long before it has taken the aircraft _PARTED_M aside
_FINE_STEP_S = 0.25
_FINE_FOR_S = 16.0
_COARSE_STEP_S = 1.0
_COMPARED_FOR_S = 60.0
_MOST_CUTS = 12
_MOST_CUTS_ASIDE = 2
_MOST_LEGS_BEFORE_TURN = 5  # so that one more fits in the frame
_ASIDE_WIDTHS = (1.0, 2.0, 3.0, 4.5)  # of the room that a hold takes
_ASIDE_TURNS_DEG = (90, -90, 150, -150, 180, -180)
_FURTHEST_M = 1500.0
_SPEED_UP_MPS = 5.0
_LEAST_CUT_STEP_S = 1.5


class Prefix(NamedTuple):
    trajectory: Trajectory
    until_s: float  # when it leaves the whole plan for its own hold; never, if it is the whole plan


def last_switch_s(now_s: float, flown: Trajectory, plan: Trajectory) -> float:
    """The last moment at which an aircraft on `flown` can take up `plan` instead, with no jump."""
    if flown == plan:
        return math.inf
    t_s = now_s
    while t_s < now_s + _COMPARED_FOR_S and _gap_m(t_s, flown, plan) <= _PARTED_M:
        t_s += _FINE_STEP_S if t_s < now_s + _FINE_FOR_S else _COARSE_STEP_S
    return t_s - _ROLL_IN_S - (0.0 if t_s < now_s + _FINE_FOR_S else _COARSE_STEP_S)


@dataclass
class Prefixes:
    """The ways to end a plan early, in a hold that is inside the airspace."""

    _plan: Trajectory
    _airspace: Airspace
    _zone: Zone
    _margin: Zone
    _fastest_mps: float  # that the aircraft can fly in any direction

    def on_plan(self, from_s: float, until_s: float) -> Iterator[Prefix]:
        """With the hold where the plan is cut. The longest comes first."""
        for cut in self._cuts(from_s, until_s, _MOST_CUTS):
            yield from self._with_holds(cut)

    def aside(self, from_s: float, until_s: float) -> Iterator[Prefix]:
        """With a turn and a line to a hold elsewhere. In a swap, every hold on a plan is in some peer's way."""
        for part, cut_s in self._cuts(from_s, until_s, _MOST_CUTS_ASIDE):
            if not part.legs or len(part.legs) > _MOST_LEGS_BEFORE_TURN or not part.legs[-1].airspeed_mps:
                continue
            speed_mps = min(part.legs[-1].airspeed_mps, self._fastest_mps)
            for widths in _ASIDE_WIDTHS:
                line_m = min(
                    2 * widths * (self._zone.radius_m + self._margin.radius_m + part.hold_radius_m), _FURTHEST_M
                )
                for turn_deg in _ASIDE_TURNS_DEG:
                    longer = replace(part, legs=(*part.legs, Leg(math.radians(turn_deg), line_m, speed_mps))).on_grid()
                    yield from self._with_holds(Prefix(longer, cut_s))

    def stays_inside(self, prefix: Prefix) -> bool:
        """On its way from the plan to its hold."""
        plan, t_s = prefix.trajectory, prefix.until_s
        while t_s < plan.hold_from_s:
            state = plan.state_at(t_s)
            spare_m = self._airspace.clearance_m(state.east_m, state.north_m) - self._margin.radius_m
            if spare_m < 0:
                return False
            t_s += max(_FINE_STEP_S, spare_m / (state.airspeed_mps + plan.wind.speed_mps + _SPEED_UP_MPS))
        return True

    def _cuts(self, from_s: float, until_s: float, most: int) -> Iterator[Prefix]:
        plan = self._plan
        until_s = min(until_s, plan.legs_until_s - _LEAST_CUT_STEP_S)
        step_s = max(_LEAST_CUT_STEP_S, (until_s - from_s) / most)
        for index in range(min(most, math.floor((until_s - from_s) / step_s) + 1)):
            cut_s = until_s - index * step_s
            part = plan.between(plan.start_s, cut_s)
            if _gap_m(cut_s - _FINE_STEP_S, part, plan) <= _PARTED_M / 2:
                yield Prefix(part, cut_s)

    def _with_holds(self, cut: Prefix) -> Iterator[Prefix]:
        for hold in (Hold.HOVER,) if self._plan.hold == Hold.HOVER else (Hold.LOITER_RIGHT, Hold.LOITER_LEFT):
            plan = cut.trajectory if hold == cut.trajectory.hold else replace(cut.trajectory, hold=hold)
            centre = plan.hold_centre
            room_m = self._airspace.clearance_m(centre.east_m, centre.north_m) - plan.hold_radius_m
            if room_m >= self._margin.radius_m and self._airspace.floor_m <= centre.up_m <= self._airspace.ceiling_m:
                yield Prefix(plan, cut.until_s)


def least_in_the_way(
    cuts: Iterable[Prefix], zone: Zone, reserved: list[Obstacle], planned: list[Obstacle], most: int
) -> Iterator[Prefix]:
    """Those that are clear of all that is `reserved` and block `most` plans or fewer. Each beats the last."""
    for cut in cuts:
        blocked = count_in_way(cut, zone, planned, most)
        if blocked <= most and not count_in_way(cut, zone, reserved, 0):
            yield cut
            if (most := blocked - 1) < 0:
                return


def count_in_way(cut: Prefix, zone: Zone, obstacles: list[Obstacle], most: int) -> int:
    """From the cut on, and up to one over `most`. Each moves to the front, since it is likely to block the next too."""
    count = 0
    for index, obstacle in enumerate(obstacles):
        if first_conflict_s(cut.trajectory, zone, obstacle, cut.until_s - _FINE_STEP_S) is not None:
            obstacles.insert(0, obstacles.pop(index))
            if (count := count + 1) > most:
                break
    return count


def _gap_m(t_s: float, flown: Trajectory, plan: Trajectory) -> float:
    place = plan.position_at(t_s)
    state = flown.state_at(reference_time_s(flown, t_s, place))
    return math.hypot(state.east_m - place.east_m, state.north_m - place.north_m, state.up_m - place.up_m)
