"""The paper's trajectory store: the newest plan of each peer, and which peers are silent."""

import itertools
import math
from dataclasses import dataclass

from planner import Obstacle, Position, Zone
from radio.messages import Inform, Standing
from radio.reception import Reception
from uav_agent.agent.margins import Margins
from uav_agent.agent.prediction import other_roll_outs
from uav_agent.agent.silence import possible_places
from uav_agent.events import Command, Learned, Level, Notice

_LINK_FAILURE_S = 60.0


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
    def __init__(self, margins: Margins, reception: Reception) -> None:
        self._reception = reception
        self._margins = margins
        self.by_id: dict[int, Peer] = {}
        self.listening_since_s = -math.inf
        self.changes = 0  # goes up whenever a peer's plan, standing or silence changes

    def hear(self, now_s: float, inform: Inform, frame: bytes) -> list[Command]:
        """Stores the INFORM. There are no commands unless it tells something new."""
        peer = self.by_id.get(inform.sender)
        if inform.standing == Standing.GONE:
            return self.forget(peer.id, "has landed or left") if peer else []
        if peer is not None:
            known = peer.inform
            same = (known.trajectory, known.standing, known.margin, known.zone) == (
                inform.trajectory, inform.standing, inform.margin, inform.zone,
            )  # fmt: skip
            if same and not peer.silent:
                peer.inform, peer.frame, peer.heard_s = inform, frame, now_s
                return []
        peer = Peer(inform, frame, now_s, Obstacle(inform.trajectory, inform.zone + inform.margin))
        if inform.standing == Standing.UNCONTROLLED:
            peer.doubts = other_roll_outs(inform.trajectory, inform.zone)
        self.by_id[peer.id] = peer
        self._changed()
        return [Learned(inform.sender, inform.standing, inform.trajectory.start_s)]

    def alive(self, now_s: float, peer_id: int) -> None:
        """Its STATUS has come. That puts off the silence, but only a new INFORM can vouch for the plan for long."""
        if peer := self.by_id.get(peer_id):
            peer.alive_s = now_s

    def forget(self, peer_id: int, why: str) -> list[Command]:
        peer = self.by_id.pop(peer_id)
        self._changed()
        notice = Notice(Level.INFO, "peer-gone", f"UAV {peer_id} {why}", peer_id)
        return [Learned(peer_id, Standing.GONE, peer.inform.trajectory.start_s), notice]

    def notice_silence(self, now_s: float) -> list[Command]:
        since_s = now_s - self._margins.silent_after_s
        if self.listening_since_s > since_s:
            return []
        commands: list[Command] = []
        for peer in [peer for peer in self.by_id.values() if peer.heard_s < since_s]:
            if self._reception.is_relayed(now_s, peer.id):
                continue
            if now_s - peer.heard_s > self._margins.forget_after_s:
                commands += self.forget(peer.id, f"is forgotten after {self._margins.forget_after_s:.0f} s of silence")
            elif not peer.silent and (peer.alive_s < since_s or now_s - peer.heard_s > 2 * (now_s - since_s)):
                peer.silent = True
                peer.doubts = possible_places(now_s, peer.inform, peer.alive_s, self._margins.period_s)
                self._changed()
        return commands

    def silent_together(self) -> set[int]:
        """Peers that fell silent at the same time. Agents seldom die together; a failed link is far more likely."""
        silent = sorted((peer.heard_s, peer.id) for peer in self.by_id.values() if peer.silent)
        window_s = self._margins.silent_after_s
        pairs = itertools.pairwise(silent)
        return {peer_id for one, other in pairs if other[0] - one[0] < window_s for _, peer_id in (one, other)}

    def link_just_failed(self, now_s: float) -> bool:
        """Whether peers have lately fallen silent together. They still rely on the last plan that they heard."""
        return any(now_s - self.by_id[peer_id].heard_s < _LINK_FAILURE_S for peer_id in self.silent_together())

    def holding_at(self, place: Position, own_zone: Zone) -> int:
        """The id of a peer whose hold leaves no room for us at `place`, or 0."""
        for peer in self.by_id.values():
            plan, both = peer.inform.trajectory, own_zone + peer.obstacle.zone
            beside = plan.hold_centre.ground_distance_m(place) < both.radius_m + plan.hold_radius_m
            if beside and abs(plan.hold_centre.up_m - place.up_m) < both.half_height_m:
                return peer.id
        return 0

    def _changed(self) -> None:
        self.changes += 1
        self._margins.fit(len(self.by_id))
