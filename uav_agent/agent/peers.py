"""The paper's trajectory store: the newest plan of each peer, and which peers are silent."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from planner import Obstacle, Position, Zone
from radio.clearance_messages import Reservation
from radio.messages import FlownBy, Inform, Standing, Status
from radio.reception import Reception
from uav_agent.agent.margins import Margins
from uav_agent.agent.prediction import other_roll_outs
from uav_agent.agent.silence import possible_places
from uav_agent.events import Command, Learned, Level, Notice


@dataclass(slots=True)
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

    @property
    def keeps_to_plan(self) -> bool:
        """Whether its plan is one that it has chosen, and can still be granted."""
        return self.inform.standing == Standing.NORMAL and not self.silent


class Peers:
    def __init__(self, margins: Margins, reception: Reception) -> None:
        self._reception = reception
        self._margins = margins
        self.by_id: dict[int, Peer] = {}
        self.listening_since_s = -math.inf
        self.changes = 0  # goes up whenever a peer's plan, standing or silence changes
        self.without_clearance: set[int] = set()  # they run the first release, which neither asks nor grants
        self.flown_by: Callable[[int], Reservation | None] = lambda _: None
        self.on_forgotten: Callable[[int, float], None] = lambda _id, _as_of_s: None

    def hear(self, now_s: float, inform: Inform, frame: bytes) -> list[Command]:
        """Stores the INFORM. There are no commands unless it tells something new."""
        peer = self.by_id.get(inform.sender)
        if peer is not None and not peer.silent:
            known = peer.inform
            same = (known.trajectory, known.standing, known.margin, known.zone) == (
                inform.trajectory, inform.standing, inform.margin, inform.zone,
            )  # fmt: skip
            if same:
                peer.inform, peer.frame, peer.heard_s = inform, frame, now_s
                return []
        if inform.standing == Standing.GONE:
            self.on_forgotten(inform.sender, inform.sent_s)
            return self.forget(peer.id, "has landed or left") if peer else []
        peer = Peer(inform, frame, now_s, Obstacle(inform.trajectory, inform.zone + inform.margin))
        if inform.standing == Standing.UNCONTROLLED:
            peer.doubts = other_roll_outs(inform.trajectory, inform.zone)
        self.by_id[peer.id] = peer
        self._changed()
        return [Learned(inform.sender, inform.standing, inform.trajectory.start_s)]

    def alive(self, now_s: float, peer_id: int) -> None:
        """Another of its frames has come. That puts off the silence, but only an INFORM vouches for its plan."""
        if peer := self.by_id.get(peer_id):
            peer.alive_s = max(peer.alive_s, now_s)

    def hear_status(self, status: Status) -> list[Command]:
        """A peer that reports from the ground has landed, even if its goodbye was lost or never said."""
        peer = self.by_id.get(status.sender)
        if peer and status.vitals.flown_by == FlownBy.NOBODY and status.sent_s > peer.inform.sent_s:
            return self.forget(peer.id, "has landed")
        return []

    def forget(self, peer_id: int, why: str) -> list[Command]:
        peer = self.by_id.pop(peer_id)
        self._changed()
        notice = Notice(Level.INFO, "peer-gone", f"UAV {peer_id} {why}", peer_id)
        return [Learned(peer_id, Standing.GONE, peer.inform.trajectory.start_s), notice]

    def notice_silence(self, now_s: float, *, may_forget: bool) -> list[Command]:
        since_s = now_s - self._margins.silent_after_s
        if self.listening_since_s > since_s:
            return []
        commands: list[Command] = []
        for peer in [peer for peer in self.by_id.values() if peer.heard_s < since_s]:
            if self._reception.is_relayed(now_s, peer.id):
                continue
            if now_s - peer.heard_s > self._margins.forget_after_s and may_forget:
                self.on_forgotten(peer.id, since_s)
                commands += self.forget(peer.id, f"is forgotten after {self._margins.forget_after_s:.0f} s of silence")
            elif not peer.silent and (peer.alive_s < since_s or now_s - peer.heard_s > 2 * (now_s - since_s)):
                peer.silent = True
                inform = peer.inform
                if inform.standing != Standing.UNCONTROLLED and (flown := self.flown_by(peer.id)):
                    inform = replace(inform, trajectory=flown.trajectory, margin=flown.margin)
                    peer.obstacle = Obstacle(flown.trajectory, flown.zone + flown.margin)
                peer.doubts = possible_places(now_s, inform, peer.alive_s, self._margins.period_s)
                self._changed()
        return commands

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
