"""Rule 6, no standing detours: when a safe plan is worth searching again, and what a new one must gain."""

import math
from random import Random

from planner import Outcome, Trajectory
from uav_agent.agent.mission import Mission
from uav_agent.field.schema import Uav

LOOK_AGAIN_S = 4.0
_LOOK_AGAIN_SHARE = 0.03  # of the time still to fly, if that gives longer
_SLOWEST_LOOK = 8  # the wait doubles whenever a search finds nothing better, up to this many times the first
_GAIN_S = 1.5  # a better plan must arrive this much sooner
_GAIN_SHARE = 0.02  # and must also save this share of the time still to fly
_NEARER_M = 55.0  # what a better hold must gain on the goal


class Detours:
    """`flown` is always the outcome whose trajectory, `plan`, is being flown."""

    def __init__(self, uav: Uav, mission: Mission, random: Random) -> None:
        self._cruise_mps = uav.airspeed_mps.cruise
        self._mission = mission
        self._random = random
        self.look_s = -math.inf
        self._look_every_s = LOOK_AGAIN_S

    def adopted(self, now_s: float, flown: Outcome) -> None:
        self._look_every_s = _first_look_s(now_s, flown)
        self.look_s = now_s + self._look_every_s * self._random.uniform(0.5, 1.5)

    def found_nothing(self, now_s: float, flown: Outcome | None) -> None:
        self._look_every_s = min(2 * self._look_every_s, _SLOWEST_LOOK * _first_look_s(now_s, flown))
        self.look_s = now_s + self._look_every_s * self._random.uniform(0.5, 1)

    def is_due(self, now_s: float) -> bool:
        """Whether it is time to think about looking. Then it is not again for a second."""
        if now_s < self.look_s:
            return False
        self.look_s = now_s + 1
        return True

    def worth_looking(self, now_s: float, flown: Outcome, plan: Trajectory, reach_m: float, news: bool) -> bool:
        """`news` is whether anything has changed since the last full search."""
        if self._mission.arrived:
            return now_s > plan.hold_from_s and plan.hold_centre.ground_distance_m(self._mission.goal) > _NEARER_M
        if flown.arrival_s is None:
            return True
        left_s = flown.arrival_s - now_s
        return news and left_s > 10 and _saves(left_s, self._direct_s(now_s, plan, reach_m))

    def gains(self, now_s: float, flown: Outcome, plan: Trajectory, found: Outcome, new_plan: Trajectory) -> bool:
        goal = self._mission.goal
        if self._mission.arrived or (found.arrival_s is None and flown.arrival_s is None):
            return new_plan.hold_centre.ground_distance_m(goal) < plan.hold_centre.ground_distance_m(goal) - _NEARER_M
        if found.arrival_s is None or flown.arrival_s is None:
            return found.arrival_s is not None
        return _saves(flown.arrival_s - now_s, found.arrival_s - now_s)

    def _direct_s(self, now_s: float, plan: Trajectory, reach_m: float) -> float:
        place, goal, wind = plan.position_at(now_s), self._mission.goal, plan.wind
        east_m, north_m = goal.east_m - place.east_m, goal.north_m - place.north_m
        distance_m = max(math.hypot(east_m, north_m), 1.0)
        tail_wind_mps = (wind.east_mps * east_m + wind.north_mps * north_m) / distance_m
        return (distance_m - reach_m) / max(self._cruise_mps + tail_wind_mps, 1.0)


def _first_look_s(now_s: float, flown: Outcome | None) -> float:
    arrival_s = flown.arrival_s if flown else None
    return max(LOOK_AGAIN_S, _LOOK_AGAIN_SHARE * ((arrival_s or now_s) - now_s))


def _saves(left_s: float, instead_s: float) -> bool:
    return left_s - instead_s > max(_GAIN_S, _GAIN_SHARE * left_s)
