"""The paper's trajectory store: the newest plan of each peer. Rule 4: it forgets nobody for being silent."""

import itertools
import math
from dataclasses import dataclass

from autopilot.fallback import REFRESH_S, SETPOINT_LIFE_S, centre_at, fallback_time_s
from planner import Growth, Hold, Leg, Obstacle, Position, Trajectory, Zone
from radio.messages import Inform, Standing
from uav_agent.agent.margins import Margins
from uav_agent.agent.prediction import other_roll_outs
from uav_agent.events import Command, Learned, Level, Notice

_SILENT_GROWTH_MPS = 1.0
_SILENT_GROWTH_CAP_M = 30.0
_CIRCLE_SLACK = 1.25  # ArduPlane flies a circle this much wider than it is asked to
_HOVER_OVERSHOOT_S = 4.0
_LINK_FAILURE_S = 60.0
DOUBT_WEIGHT = 0.003  # an escape flies through the middle of a doubt sooner than it grazes an announced plan


@dataclass
class Peer:
    inform: Inform
    frame: bytes
    heard_s: float
    obstacle: Obstacle  # its announced plan, with its margin
    alive_s: float = -math.inf
    silent: bool = False
    doubts: tuple[Obstacle, ...] = ()  # where else a silent or uncontrolled peer may be

    @property
    def id(self) -> int:
        return self.inform.sender


class Peers:
    def __init__(self, margins: Margins, out: list[Command]) -> None:
        self._margins = margins
        self._out = out
        self.by_id: dict[int, Peer] = {}
        self.listening_since_s = -math.inf
        self.changes = 0  # goes up whenever the picture changes

    def hear(self, now_s: float, inform: Inform, frame: bytes) -> bool:
        """Stores the INFORM, and returns whether it tells anything new."""
        peer = self.by_id.get(inform.sender)
        if inform.standing == Standing.GONE:
            if peer is not None:
                self.forget(peer.id, "has landed or left")
            return peer is not None
        if peer is not None:
            known = peer.inform
            same = (known.trajectory, known.standing, known.margin, known.zone) == (
                inform.trajectory, inform.standing, inform.margin, inform.zone,
            )  # fmt: skip
            if peer.silent:
                self._out.append(Notice(Level.INFO, "peer-heard", f"UAV {peer.id} is heard again", peer.id))
            elif same:
                peer.inform, peer.frame, peer.heard_s = inform, frame, now_s
                return False
        peer = Peer(inform, frame, now_s, Obstacle(inform.trajectory, inform.zone + inform.margin))
        if inform.standing == Standing.UNCONTROLLED:
            peer.doubts = other_roll_outs(inform.trajectory, inform.zone)
        self.by_id[peer.id] = peer
        self._out.append(Learned(inform.sender, inform.standing, inform.trajectory.start_s))
        self._changed()
        return True

    def overdue(self, now_s: float, peer_id: int) -> bool:
        peer = self.by_id.get(peer_id)
        return peer is not None and not peer.silent and now_s - peer.heard_s > self._margins.period_s

    def alive(self, now_s: float, peer_id: int) -> None:
        """Its STATUS has come. That puts off the silence, but only a new INFORM can vouch for the plan for long."""
        self.by_id[peer_id].alive_s = now_s

    def forget(self, peer_id: int, why: str) -> None:
        peer = self.by_id.pop(peer_id)
        self._out.append(Learned(peer_id, Standing.GONE, peer.inform.trajectory.start_s))
        self._out.append(Notice(Level.INFO, "peer-gone", f"UAV {peer_id} {why}", peer_id))
        self._changed()

    def notice_silence(self, now_s: float) -> None:
        since_s = now_s - self._margins.silent_after_s
        if self.listening_since_s > since_s:
            return
        for peer in [peer for peer in self.by_id.values() if peer.heard_s < since_s]:
            if now_s - peer.heard_s > self._margins.forget_after_s:
                self.forget(peer.id, f"is forgotten after {self._margins.forget_after_s:.0f} s of silence")
            elif not peer.silent and (peer.alive_s < since_s or now_s - peer.heard_s > 2 * (now_s - since_s)):
                peer.silent, peer.doubts = True, self._doubts(now_s, peer)
                self._out.append(Notice(Level.WARNING, "peer-silent", f"UAV {peer.id} is silent", peer.id))
                self._changed()

    def silent_together(self) -> set[int]:
        """Peers that fell silent at the same time. Agents seldom die together; a failed link is far more likely."""
        silent = sorted((peer.heard_s, peer.id) for peer in self.by_id.values() if peer.silent)
        window_s = self._margins.silent_after_s
        pairs = itertools.pairwise(silent)
        return {peer_id for one, other in pairs if other[0] - one[0] < window_s for _, peer_id in (one, other)}

    def link_just_failed(self, now_s: float) -> bool:
        """Then those beyond it still rely on the plan that they last heard from us."""
        return any(now_s - self.by_id[peer_id].heard_s < _LINK_FAILURE_S for peer_id in self.silent_together())

    def _changed(self) -> None:
        self.changes += 1
        self._margins.fit(len(self.by_id))

    def _doubts(self, now_s: float, peer: Peer) -> tuple[Obstacle, ...]:
        """Its plan with a growing zone, then where its autopilot circles if its agent died after the last frame."""
        plan, zone, sent_s = peer.inform.trajectory, peer.obstacle.zone, peer.inform.sent_s
        sent_s = max(sent_s, peer.alive_s)
        doubts = [
            Obstacle(plan, zone, growth=Growth(now_s, _SILENT_GROWTH_MPS, _SILENT_GROWTH_CAP_M), weight=DOUBT_WEIGHT)
        ]
        if peer.inform.standing == Standing.UNCONTROLLED:
            return tuple(doubts)
        died_by_s = sent_s + 2 * self._margins.period_s
        moments_s = [fallback_time_s(plan, t_s) for t_s in (sent_s - REFRESH_S, sent_s, died_by_s)]
        for at_s in sorted({min(moments_s), (min(moments_s) + max(moments_s)) / 2, max(moments_s)}):
            if at_s >= plan.hold_from_s and sent_s >= plan.hold_from_s:
                continue  # it was holding already
            speed_mps = max(plan.state_at(min(at_s, sent_s)).ground_speed_mps, 1.0)
            reach_m = _HOVER_OVERSHOOT_S * speed_mps if plan.hold == Hold.HOVER else _CIRCLE_SLACK * plan.hold_radius_m
            centre = centre_at(plan, at_s)
            spot = Trajectory(sent_s, centre, 0.0, 0.0, 1.0, Hold.HOVER).on_grid()
            disc = zone + Zone(reach_m, 0.0)
            doubts.append(Obstacle(spot, disc, from_s=at_s - reach_m / speed_mps, weight=DOUBT_WEIGHT))
        if plan.hold != Hold.HOVER and sent_s + SETPOINT_LIFE_S < plan.hold_from_s:
            way = _straight_to(plan, sent_s + SETPOINT_LIFE_S, centre_at(plan, moments_s[1]))
            doubts.append(Obstacle(way, zone, until_s=way.hold_from_s, weight=DOUBT_WEIGHT))
        return tuple(doubts)


def _straight_to(plan: Trajectory, from_s: float, end: Position) -> Trajectory:
    start, speed_mps = plan.position_at(from_s), max(plan.state_at(from_s).ground_speed_mps, 1.0)
    course_rad = math.atan2(end.east_m - start.east_m, end.north_m - start.north_m)
    leg = Leg(0.0, start.ground_distance_m(end), speed_mps)
    return Trajectory(from_s, start, course_rad, speed_mps, plan.accel_mps2, Hold.HOVER, (leg,)).on_grid()
