"""Who gives way to whom, and rule 2, no running over: what a new plan must avoid, and when the present one must go."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from planner import Growth, Hold, Obstacle, Trajectory, Zone, first_conflict_s
from radio.messages import Cause, Inform, Standing
from uav_agent.agent.margins import TOLERANCE, Margins
from uav_agent.agent.peers import Peer, Peers
from uav_agent.agent.silence import DOUBT_WEIGHT
from uav_agent.agent.traffic import Traffic

# What is only predicted or provisional is acted on when it is this near, and planned round for a little longer.
ACT_WITHIN_S = 45.0
_AVOID_FOR_S = 60.0
_ACT_ON_DOUBT_WITHIN_S = 25.0
_DISTANT_S = 60.0  # a conflict that is further off can wait
_WAITING_SHARE = 0.1  # of the time beyond _DISTANT_S
_PREDICTION_GROWTH_MPS = 2.0
_PREDICTION_GROWTH_CAP_M = 40.0


class Threat(NamedTuple):
    at_s: float
    cause: Cause
    peer_id: int
    urgent: bool  # too near for the full planning budget and commit delay
    doubtful: bool = False
    forces: bool = False  # no clearance protects us from it, so it may be evaded without one


class _Conflict(NamedTuple):
    at_s: float
    known_since_s: float
    near_from_s: float  # before this, it matters only if the peer has the right of way


class ConflictMonitor:
    def __init__(self, own_id: int, margins: Margins, peers: Peers, traffic: Traffic) -> None:
        self._own_id = own_id
        self._margins = margins
        self._peers = peers
        self._traffic = traffic
        self._plan: Trajectory | None = None
        self._zone = TOLERANCE
        self._open_from_s = -math.inf
        self._conflicts: dict[int, _Conflict] = {}  # with announced plans
        self._unannounced: Threat | None = None
        self._unyielding: dict[int, Trajectory] = {}  # plans that should have given way to ours, and did not
        self.hazard: Threat | None = None  # to what is flown, where that is not the announced plan
        self.takes_part: Callable[[int], bool] = lambda _: False  # in the clearance protocol

    def watch(self, now_s: float, plan: Trajectory | None, zone: Zone, open_from_s: float) -> None:
        """Our plan has changed. Nothing in it before `open_from_s` can be changed any more."""
        self._plan, self._zone, self._open_from_s = plan, zone + TOLERANCE, open_from_s
        self._conflicts.clear()
        for peer_id in self._peers.by_id:
            self.check(now_s, peer_id)
        self.scan(now_s)

    def hear(self, now_s: float, inform: Inform) -> None:
        self.check(now_s, inform.sender)
        if inform.standing == Standing.UNCONTROLLED:
            self.scan(now_s)

    def check(self, now_s: float, peer_id: int) -> None:
        """This peer's plan has changed."""
        peer = self._peers.by_id.get(peer_id)
        at_s = None if peer is None else self._conflict_s(now_s, peer.obstacle)
        known = self._conflicts.pop(peer_id, None)
        if peer is not None and at_s is not None:
            near_s = ACT_WITHIN_S + self._margins.last_resort_s(peer.obstacle.zone)
            self._conflicts[peer_id] = _Conflict(at_s, known.known_since_s if known else now_s, at_s - near_s)

    def scan(self, now_s: float) -> None:
        """Looks again at all that changes with time alone."""
        for peer_id, conflict in list(self._conflicts.items()):
            if conflict.at_s <= now_s or peer_id not in self._peers.by_id:
                self.check(now_s, peer_id)
        threats = []
        for cause, peer_id, obstacle in self._beyond_plans(now_s):
            doubtful = obstacle.weight <= DOUBT_WEIGHT
            within_s = _ACT_ON_DOUBT_WITHIN_S if doubtful else ACT_WITHIN_S
            at_s = self._conflict_s(now_s, obstacle, now_s + within_s)
            if at_s is not None:
                urgent = at_s - now_s < self._margins.last_resort_s(obstacle.zone)
                threats.append(Threat(at_s, cause, peer_id, urgent, doubtful, self.is_outsider(peer_id)))
        self._unannounced = min(threats, key=_gravity) if threats else None

    def conflicts_with(self, peer_id: int) -> bool:
        return peer_id in self._conflicts

    def is_overdue(self, now_s: float, peer_id: int) -> bool:
        """Whether this peer's plan conflicts with ours, for longer than it would if it were only waiting its turn."""
        known = self._conflicts.get(peer_id)
        return known is not None and now_s - known.known_since_s >= longest_wait_s(known.at_s - known.known_since_s)

    def place_in_turn(self) -> tuple[int, int]:
        """How many priorities lie between the highest that we conflict with and us, and the size of the fleet."""
        peer_ids, first_id = self._peers.by_id, min(self._conflicts, default=self._own_id)
        return sum(first_id < one < self._own_id for one in peer_ids), len(peer_ids) + 1

    def nearest_conflict(self, now_s: float) -> tuple[float, int] | None:
        """When and with whom, if it is within the last resort, whoever has the right of way. Traffic is 0."""
        near = [
            (at_s, peer_id)
            for peer_id, (at_s, *_) in self._conflicts.items()
            if (peer := self._peers.by_id.get(peer_id))
            and at_s - now_s < self._margins.last_resort_s(peer.obstacle.zone)
        ]
        if (other := self._unannounced) and other.urgent and not other.doubtful:
            near.append((other.at_s, other.peer_id))
        return min(near, default=None)

    def unsteered_conflict(self, now_s: float) -> tuple[float, int] | None:
        """When and with whom, among the peers that their agents do not steer."""
        conflicts = [
            (at_s, peer_id)
            for peer_id, (at_s, *_) in self._conflicts.items()
            if (peer := self._peers.by_id.get(peer_id)) and peer.inform.standing == Standing.UNCONTROLLED
        ]
        return min((conflict for conflict in conflicts if conflict[0] < now_s + ACT_WITHIN_S), default=None)

    def threat(self, now_s: float) -> Threat | None:
        """The gravest conflict that is ours to resolve."""
        if not self._conflicts and not self.hazard:
            return self._unannounced
        threats = [threat for threat in (self._unannounced, self.hazard) if threat]
        first_s = math.inf
        for peer_id, (at_s, since_s, near_from_s) in self._conflicts.items():
            if now_s < near_from_s and (not self._outranks(peer_id) or at_s >= first_s):
                continue  # a large fleet has many, and this runs at every tick
            peer = self._peers.by_id.get(peer_id)
            if peer is None:
                continue
            last_resort_s = self._margins.last_resort_s(peer.obstacle.zone)
            urgent = at_s - now_s < last_resort_s
            if at_s - now_s >= self._yield_within_s(peer):
                # Its turn to give way. If it has had its time and has not, it may never have heard us.
                waited = now_s - since_s > self._margins.patience_s or at_s - now_s < last_resort_s / 2
                if not (self._margins.guarded and urgent and waited):
                    continue
                self._unyielding[peer_id] = peer.inform.trajectory
            threats.append(Threat(at_s, Cause.CONFLICT, peer_id, urgent, forces=urgent and self.is_outsider(peer_id)))
            first_s = min(first_s, at_s)
        return min(threats, key=_gravity, default=None)

    def obstacles(self, now_s: float, displace: bool) -> tuple[Obstacle, ...]:
        """What a new plan must keep clear of. Unless it may `displace` lower priorities, that is everybody."""
        obstacles = []
        for peer in self._peers.by_id.values():
            for_s = self._avoid_for_s(now_s, peer, displace)
            if for_s > 0:
                obstacles.append(peer.obstacle if for_s == math.inf else replace(peer.obstacle, until_s=now_s + for_s))
        return (*obstacles, *(obstacle for _, _, obstacle in self._beyond_plans(now_s)))

    def outsiders(self) -> Iterator[tuple[Cause, int, Obstacle]]:
        """Traffic, and the peers that fly what they announce without asking anybody."""
        for track in self._traffic.tracks.values():
            yield Cause.TRAFFIC, 0, track.obstacle
        takes_part, emergency = self.takes_part, Standing.EMERGENCY
        for peer_id, peer in self._peers.by_id.items():
            if peer.inform.standing >= emergency or not takes_part(peer_id):
                yield Cause.CONFLICT, peer_id, peer.obstacle

    def wakes(self, now_s: float, hovers: bool) -> Iterator[Obstacle]:
        """A multirotor stops when its agent dies, so nobody should pass close behind one. Either may be us."""
        for peer in self._peers.by_id.values():
            plan = peer.inform.trajectory
            passes = peer.inform.standing == Standing.NORMAL and now_s < plan.hold_from_s
            if not (passes and peer.id < self._own_id):
                continue
            from_s = now_s + self._margins.last_resort_s(peer.obstacle.zone)  # nearer does not justify a manoeuvre
            for may_stop, late_s in ((hovers, -self._margins.wake_s), (plan.hold == Hold.HOVER, self._margins.wake_s)):
                if may_stop:
                    shifted = replace(plan, start_s=plan.start_s + late_s)
                    yield Obstacle(shifted, peer.obstacle.zone, from_s=from_s, weight=DOUBT_WEIGHT)

    def first_conflict_s(self, now_s: float, plan: Trajectory, zone: Zone, from_s: float, displace: bool) -> float:
        """Checks a plan that was made a moment ago, with the zone that it was made for, against what is known now."""
        certain = (obstacle for obstacle in self.obstacles(now_s, displace) if obstacle.weight == 1)
        times_s = (first_conflict_s(plan, zone + TOLERANCE, obstacle, from_s) for obstacle in certain)
        return min((at_s for at_s in times_s if at_s is not None), default=math.inf)

    def is_outsider(self, peer_id: int) -> bool:
        peer = self._peers.by_id.get(peer_id)
        return not self.takes_part(peer_id) or (peer is not None and peer.inform.standing >= Standing.EMERGENCY)

    def _outranks(self, peer_id: int) -> bool:
        return peer_id < self._own_id or peer_id in self._peers.without_clearance

    def _yield_within_s(self, peer: Peer) -> float:
        """How near a conflict with this peer's plan must be, for it to be ours to resolve."""
        standing, outranks = peer.inform.standing, self._outranks(peer.id)
        if not self._margins.guarded:
            return math.inf if outranks else -math.inf
        if outranks and standing in (Standing.NORMAL, Standing.EMERGENCY):
            return math.inf
        if standing in (Standing.EMERGENCY, Standing.UNCONTROLLED):
            return ACT_WITHIN_S
        return _ACT_ON_DOUBT_WITHIN_S if peer.silent else -math.inf

    def _avoid_for_s(self, now_s: float, peer: Peer, displace: bool) -> float:
        within_s = self._yield_within_s(peer)
        if within_s == math.inf or not self._margins.guarded:
            return within_s
        if peer.silent or (not displace and peer.inform.standing == Standing.NORMAL):
            return math.inf
        if within_s > 0 or self._unyielding.get(peer.id) == peer.inform.trajectory:
            return _AVOID_FOR_S
        speed_mps = peer.inform.trajectory.state_at(now_s).airspeed_mps
        return self._margins.way_out_s(peer.obstacle.zone, speed_mps)  # rule 2: no running over

    def _beyond_plans(self, now_s: float) -> Iterator[tuple[Cause, int, Obstacle]]:
        """Traffic, and wherever else than on its announced plan a peer may be."""
        growth, until_s = Growth(now_s, _PREDICTION_GROWTH_MPS, _PREDICTION_GROWTH_CAP_M), now_s + _AVOID_FOR_S
        for track in self._traffic.tracks.values():
            yield Cause.TRAFFIC, 0, replace(track.obstacle, until_s=until_s)
            yield Cause.TRAFFIC, 0, replace(track.obstacle, until_s=until_s, growth=growth, weight=DOUBT_WEIGHT)
            yield from ((Cause.TRAFFIC, 0, doubt) for doubt in track.doubts)
        uncontrolled = Standing.UNCONTROLLED
        for peer in self._peers.by_id.values():
            if peer.silent:
                yield from ((Cause.SILENCE, peer.id, doubt) for doubt in peer.doubts)
            elif peer.inform.standing == uncontrolled:
                yield (
                    Cause.CONFLICT,
                    peer.id,
                    replace(peer.obstacle, until_s=until_s, growth=growth, weight=DOUBT_WEIGHT),
                )
                yield from ((Cause.CONFLICT, peer.id, doubt) for doubt in peer.doubts)

    def _conflict_s(self, now_s: float, obstacle: Obstacle, until_s: float = math.inf) -> float | None:
        if self._plan is None:
            return None
        return first_conflict_s(self._plan, self._zone, obstacle, max(now_s, self._open_from_s), until_s)


def longest_wait_s(conflict_in_s: float) -> float:
    """How long the lowest priority leaves a conflict that is this far off."""
    return _WAITING_SHARE * max(0.0, conflict_in_s - _DISTANT_S)


def _gravity(threat: Threat) -> tuple[bool, bool, float]:
    return threat.doubtful, not (threat.urgent and threat.forces), threat.at_s
