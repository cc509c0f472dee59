"""Rule 5, the pilot wins: what the peers and the pilot are told while the agent does not fly the aircraft."""

import math
from dataclasses import dataclass

from autopilot.fallback import fallback_time_s, held_band_m, levelled
from autopilot.state import OwnState
from planner import Hold, Position, Trajectory, Zone
from radio.messages import Cause, Standing
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.current_plan import CurrentPlan
from uav_agent.agent.margins import Margins
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.prediction import predict, still_holds
from uav_agent.autoflight.predictor import Prediction, agrees
from uav_agent.events import Adopted, Command, Level, Notice

_PREDICTION_MARGIN = Zone(10.0, 3.0)
_WARN_EVERY_S = 4.0
_WARN_EARLY_EVERY_S = 10.0
_COMPASS_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass
class PilotedFlight:
    _margins: Margins
    _own: Ownship
    _monitor: ConflictMonitor
    _broadcaster: Broadcaster
    _current: CurrentPlan
    _warned_s: float = -math.inf

    def announce_prediction(self, now_s: float, state: OwnState, autoflight: Prediction | None) -> list[Command]:
        """Without a prediction from the autopilot's mission and parameters, it is made from the aircraft's motion."""
        announced = self._broadcaster.announced
        turn_rad_per_s = self._own.turn_rad_per_s
        prediction, error = autoflight or (predict(now_s, state, turn_rad_per_s=turn_rad_per_s), _PREDICTION_MARGIN)
        margin, known = self._own.margin(now_s) + error, self._broadcaster.margin
        renewing = announced is not None and announced.standing == Standing.UNCONTROLLED
        renewing = renewing and margin.radius_m <= known.radius_m and margin.half_height_m <= known.half_height_m
        if announced and renewing:
            old = announced.trajectory
            if agrees(old, prediction) if autoflight else still_holds(old, prediction, self._margins.period_s):
                return []
        adopted = Adopted(prediction, Standing.UNCONTROLLED, Cause.PILOT)
        return self._current.follow(now_s, adopted, margin, now_s, 3 if renewing else None)

    def warn_of_conflict(self, now_s: float, state: OwnState) -> list[Command]:
        """A peer that is not steered either will not give way, so the pilot hears of that conflict much sooner."""
        if now_s <= self._warned_s + _WARN_EVERY_S or (plan := self._broadcaster.plan) is None:
            return []
        urgent = conflict = self._monitor.nearest_conflict(now_s)
        if not urgent and now_s > self._warned_s + _WARN_EARLY_EVERY_S:
            conflict = self._monitor.unsteered_conflict(now_s)
        if not conflict:
            return []
        self._warned_s, (at_s, peer_id) = now_s, conflict
        whom, where = f"UAV {peer_id}" if peer_id else "traffic", _seen_from(state.position, plan.position_at(at_s))
        text = f"Conflict with {whom} in {max(0.0, at_s - now_s):.0f} s, {where}"
        return [Notice(Level.ALARM if urgent else Level.WARNING, "pilot-conflict", text, peer_id)]

    def announce_fallback(self, now_s: float, plan: Trajectory) -> list[Command]:
        """Setpoints have stopped in flight, so tell the peers where the autopilot will circle."""
        either_way_m = 0.0
        if (last_s := self._own.state_s) < plan.hold_from_s:
            if plan.hold != Hold.HOVER:  # a wing stops climbing too
                up_m, either_way_m = held_band_m(plan, last_s, last_s)
                plan = levelled(plan, up_m)
            plan = plan.between(last_s, min(fallback_time_s(plan, last_s), plan.hold_from_s))
        margin = self._own.margin(now_s) + Zone(plan.hold_radius_m, float(math.ceil(either_way_m))) + _PREDICTION_MARGIN
        return self._broadcaster.announce(now_s, Adopted(plan, Standing.UNCONTROLLED, Cause.PILOT), margin)

    def announce_landing(self, now_s: float, state: OwnState) -> list[Command]:
        goodbye = Adopted(predict(now_s, state), Standing.GONE, Cause.PILOT)
        notice = Notice(Level.INFO, "landed", "Landed: goodbye to the peers")
        return [notice, *self._broadcaster.announce(now_s, goodbye, self._broadcaster.margin)]


def _seen_from(own: Position, place: Position) -> str:
    """A pilot's ground station does not know the field's origin, so a place is told from the aircraft."""
    distance_m = round(own.ground_distance_m(place), -1)
    bearing_rad = math.atan2(place.east_m - own.east_m, place.north_m - own.north_m)
    point = _COMPASS_POINTS[round(bearing_rad / math.tau * len(_COMPASS_POINTS)) % len(_COMPASS_POINTS)]
    return f"{f'{distance_m:.0f} m {point}' if distance_m else 'here'}, {place.up_m:.0f} m up"
