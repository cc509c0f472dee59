"""What the ground knows of one aircraft. Times are UTC."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise

from planner import Position, Trajectory, Zone
from radio.messages import Progress, Standing, Status
from station.wording import Names, why_not

_BEATS_REMEMBERED = 40
_MOST_GUESSED_S = 4.0
_SAME_PLACE_M = 5.0
_FASTEST_MPS, _JUMP_M = 100.0, 100.0

Velocity = tuple[float, float, float]


@dataclass
class Contact:
    id: int
    name: str
    kind: str  # "real", "sitl", "virtual" or "traffic"
    zone: Zone
    hovers: bool = False
    local: bool = False  # flown by this station
    position: Position | None = None
    velocity_mps: Velocity = (0.0, 0.0, 0.0)
    start: Position | None = None
    goal: Position | None = None
    told_to_hold: bool = False
    plan: Trajectory | None = None
    standing: Standing = Standing.JOINING
    planned_s: float = 0.0
    informed_s: float = -math.inf  # the time in its newest INFORM
    heard_s: float | None = None
    silent: bool = False
    simulated: bool = False  # its true place is known, whether it is heard or not
    duplicate_id_s: float = -math.inf  # when it last seemed that two aircraft use this id
    absence: str = "not heard yet"  # why it has no position
    statuses: deque[Status] = field(default_factory=lambda: deque(maxlen=_BEATS_REMEMBERED))

    @property
    def status(self) -> Status | None:
        return self.statuses[-1] if self.statuses else None

    @property
    def aloft(self) -> bool:
        """Whether it is known to be flying at `position`. On the ground an agent reports, but announces no plan."""
        return self.simulated or (self.plan is not None and not self.silent)

    @property
    def loss(self) -> float | None:
        """The share of its recent statuses that did not arrive, by the counter in them."""
        if len(self.statuses) < 5:
            return None
        beats = [status.beat for status in self.statuses]
        sent = sum((later - earlier) % 256 for earlier, later in pairwise(beats))
        return 1 - (len(beats) - 1) / sent

    def report(self, status: Status) -> bool:
        """Takes a status, unless a newer one has overtaken it."""
        if last := self.status:
            apart_s = status.sent_s - last.sent_s
            if last.position.ground_distance_m(status.position) > _JUMP_M + _FASTEST_MPS * abs(apart_s):
                self.duplicate_id_s = self.heard_s or 0.0
            if apart_s <= 0:
                return False
            if not 0 < (status.beat - last.beat) % 256 <= 5 + 10 * apart_s:  # a restart, not a run of losses
                self.statuses.clear()
        self.statuses.append(status)
        self.goal = None if self.standing == Standing.GONE else status.goal
        return True

    def extrapolate(self, now_s: float) -> None:
        """Carries its last reported place forward, along the turn that its last two statuses show."""
        if (last := self.status) is None:
            if self.plan:  # heard, so it must be seen, given orders and kept clear of, though no status has come yet
                self.position = self.plan.position_at(now_s)
            return
        ahead_s = max(0.0, min(now_s - last.sent_s, _MOST_GUESSED_S))
        velocity = complex(last.east_mps, last.north_mps)
        turn_rad = 0.0
        if len(self.statuses) > 1 and not self.hovers:
            before = self.statuses[-2]
            turned_rad = cmath.phase(velocity * complex(before.east_mps, -before.north_mps))
            turn_rad = turned_rad * ahead_s / max(last.sent_s - before.sent_s, 0.5)
        chord = math.sin(turn_rad / 2) / (turn_rad / 2) if turn_rad else 1.0
        moved = velocity * ahead_s * cmath.rect(chord, turn_rad / 2)
        velocity *= cmath.rect(1, turn_rad)
        place = last.position
        self.position = Position(
            place.east_m + moved.real, place.north_m + moved.imag, place.up_m + last.up_mps * ahead_s
        )
        self.velocity_mps = (velocity.real, velocity.imag, last.up_mps)

    def mark_absent(self, absence: str) -> None:
        self.absence = absence
        self.position = self.plan = self.goal = None
        self.silent = self.simulated = False
        self.statuses.clear()

    def state(self, names: Names) -> str:
        status = self.status
        if self.position is None:
            return self.absence
        if self.silent:
            return "SILENT"
        if self.standing in (Standing.EMERGENCY, Standing.UNCONTROLLED):
            return self.standing.name
        if status is None or self.standing == Standing.JOINING:
            return "joining" if self.plan else "no plan yet" if status else "at its start"
        if status.progress == Progress.WAITING:
            return f"waiting: {why_not(status.wait_reason, names[status.wait_peer])}"
        if status.progress == Progress.ARRIVED:
            staged = self.start and status.goal.ground_distance_m(self.start) < _SAME_PLACE_M
            return "holding" if self.told_to_hold else "staged" if staged else "arrived"
        return f"under way, {status.waypoints_left + 1} waypoints" if status.waypoints_left else "under way"
