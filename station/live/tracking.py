"""Tracks the fleet: each aircraft's position, plan and state, from the frames that the station hears. Times are UTC."""

import cmath
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from planner import Position, Trajectory, Zone
from radio.clearance_messages import ClearanceMessage, Grants, Protection, Reservation
from radio.messages import Cause, FlownBy, Inform, JobReport, Progress, ReturnPlace, Standing, Status
from radio.reception import Reception
from station.live.setup import StationSetup
from station.wording import Names, how_protected, why_not
from uav_agent.events import Adopted, Level, Notice
from uav_agent.field.schema import Uav

_STATUSES_KEPT = 40
_RESERVATIONS_KEPT = 4
_MOST_EXTRAPOLATED_S = 4.0
_SAME_PLACE_M = 5.0
_FASTEST_MPS = 100.0
_JUMP_M = 100.0
_CAUSE_WAIT_S = 5.0
_NOT_STEERED_STATES = {FlownBy.PILOT: "PILOT flies", FlownBy.AUTOPILOT: "AUTOPILOT flies"}

OnEvent = Callable[[float, int, Adopted | Notice], None]


@dataclass
class Contact:
    """What the station knows of one aircraft."""

    id: int
    name: str
    kind: str  # "real", "sitl", "virtual" or "traffic"
    zone: Zone
    hovers: bool = False
    local: bool = False  # flown by this station
    position: Position | None = None
    velocity_mps: tuple[float, float, float] = (0.0, 0.0, 0.0)
    start: Position | None = None
    goal: Position | None = None
    plan: Trajectory | None = None
    standing: Standing = Standing.JOINING
    margin: Zone | None = None  # as it announces
    returns_to: ReturnPlace | None = None
    planned_s: float = 0.0
    informed_s: float = -math.inf  # the time in its newest INFORM
    heard_s: float | None = None
    silent: bool = False
    simulated: bool = False  # its true position is known, even when it is not heard
    duplicate_id_s: float = -math.inf  # when two aircraft last appeared to use this id
    absence: str = "not heard yet"  # why it has no position
    grants: Grants | None = None  # its newest
    reservations: deque[Reservation] = field(default_factory=lambda: deque(maxlen=_RESERVATIONS_KEPT))
    statuses: deque[Status] = field(default_factory=lambda: deque(maxlen=_STATUSES_KEPT))

    @property
    def status(self) -> Status | None:
        return self.statuses[-1] if self.statuses else None

    @property
    def job(self) -> JobReport:
        return self.status.job if self.status else JobReport()

    @property
    def flown_by(self) -> FlownBy:
        """An agent that stops says so only in its last plan, which is newer than its last status."""
        said = self.status.vitals.flown_by if self.status else FlownBy.UNKNOWN
        return FlownBy.UNKNOWN if said == FlownBy.AGENT and self.standing == Standing.UNCONTROLLED else said

    @property
    def protection(self) -> Protection:
        is_steered = self.plan is not None and self.standing != Standing.UNCONTROLLED
        return self.grants.protection if self.grants and is_steered else Protection.NOT_ENGAGED

    @property
    def flown(self) -> Trajectory | None:
        """Its clearance where that is only a part of its plan, and otherwise the plan."""
        if self.protection and self.grants and self.grants.is_partial:
            return next((one.trajectory for one in self.reservations if one.number == self.grants.flown), self.plan)
        return self.plan

    def cleared_for_s(self, now_s: float) -> float | None:
        """Until it holds. None if it has no clearance."""
        if self.grants is None or self.protection != Protection.CLEARED:
            return None
        return max(0.0, self.grants.sent_s + self.grants.cleared_for_s - now_s)

    def clearance_text(self, now_s: float) -> str:
        left_s, is_partial = self.cleared_for_s(now_s), self.grants and self.grants.is_partial
        how_far = "to hold" if not left_s else f"for {left_s:.0f} s" + (" only" if is_partial else "")
        return how_protected(self.protection, how_far)

    @property
    def bound_for_start(self) -> bool:
        """Whether its job is to wait at its start for the order to go."""
        status = self.status
        if status is None or self.start is None or status.waypoints_left or status.job.share_done or status.job.held:
            return False
        return status.goal.ground_distance_m(self.start) < _SAME_PLACE_M

    @property
    def aloft(self) -> bool:
        """Whether it is known to be flying at `position`. On the ground an agent reports, but announces no plan."""
        return self.simulated or (self.plan is not None and not self.silent)

    @property
    def loss(self) -> float | None:
        """The share of its recent statuses that were lost, from the gaps in their counter."""
        if len(self.statuses) < 5:
            return None
        beats = [status.beat for status in self.statuses]
        sent = sum((later - earlier) % 256 for earlier, later in pairwise(beats))
        return 1 - (len(beats) - 1) / sent

    def report(self, status: Status) -> bool:
        """Stores a status, unless a newer one has already arrived. Returns whether it was stored."""
        if last := self.status:
            apart_s = status.sent_s - last.sent_s
            if last.position.ground_distance_m(status.position) > _JUMP_M + _FASTEST_MPS * abs(apart_s):
                self.duplicate_id_s = self.heard_s or 0.0
            if apart_s <= 0:
                return False
            if not 0 < (status.beat - last.beat) % 256 <= 5 + 10 * apart_s:  # the counter jumped: the agent restarted
                self.statuses.clear()
        self.statuses.append(status)
        self.returns_to = status.returns_to or self.returns_to
        self.goal = None if self.standing == Standing.GONE else status.goal
        return True

    def extrapolate(self, now_s: float) -> None:
        """Estimates its position now from its last status, and the rate of turn between its last two."""
        if (last := self.status) is None:
            if self.plan:  # no status yet, but it needs a position to be drawn, given orders and avoided
                self.position = self.plan.position_at(now_s)
            return
        ahead_s = max(0.0, min(now_s - last.sent_s, _MOST_EXTRAPOLATED_S))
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
        self.position = self.plan = self.goal = self.grants = None
        self.silent = self.simulated = False
        self.statuses.clear()

    def state(self, names: Names) -> str:
        status = self.status
        if self.position is None:
            return self.absence
        if self.silent:
            return "SILENT"
        if self.standing == Standing.UNCONTROLLED:
            return _NOT_STEERED_STATES.get(self.flown_by, "UNCONTROLLED")
        if self.standing == Standing.EMERGENCY:
            return "EMERGENCY"
        if self.flown_by == FlownBy.NOBODY and not self.plan:
            return "on the ground"
        if status is None or self.standing == Standing.JOINING:
            return "joining" if self.plan else "no plan yet" if status else "at its start"
        return self._progress(status, names) + " (onboard task)" * status.job.onboard

    def _progress(self, status: Status, names: Names) -> str:
        if status.progress == Progress.WAITING:
            return f"waiting: {why_not(status.wait_reason, names[status.wait_peer])}"
        if status.progress == Progress.ARRIVED:
            done = "holding" if status.job.held else "staged" if self.bound_for_start else "arrived"
            return f"{done}, moved aside" if self._holds_away_from(status.goal) else done
        if status.job.held:
            return "stopping to hold"
        return f"under way, {status.waypoints_left + 1} waypoints" if status.waypoints_left else "under way"

    def _holds_away_from(self, goal: Position) -> bool:
        """An aircraft that has arrived still gives way, so it may have left its goal."""
        plan = self.plan
        return plan is not None and plan.hold_centre.ground_distance_m(goal) > plan.hold_radius_m + self.zone.radius_m


class FleetTracker:
    """`on_event` receives what remote aircraft are heard to do. The station's virtual aircraft report their own."""

    def __init__(self, setup: StationSetup, names: Names, on_event: OnEvent) -> None:
        self._field = setup.field
        self._on_event = on_event
        self._unexplained: dict[int, Inform] = {}  # plans whose cause will come in the sender's next status
        self.recorded_plans: dict[int, Trajectory | None] = {}  # from before a restart, so no news when heard again
        self.names = names
        self._reception = Reception(setup.field.radio, len(setup.field.uav), setup.field.safety.clock_error_s)
        self.contacts: dict[int, Contact] = {}
        local_ids = setup.local_ids
        for uav in setup.field.uav:
            self.enrol(uav, uav.id in local_ids)

    @property
    def flying(self) -> list[Contact]:
        """The fleet's aircraft whose position is known, in order of priority."""
        return [one for _, one in sorted(self.contacts.items()) if one.position and one.kind != "traffic"]

    def enrol(self, uav: Uav, local: bool) -> None:
        self.names[uav.id] = uav.label
        kind = "virtual" if local else uav.role
        self.contacts[uav.id] = Contact(
            uav.id, uav.label, kind, uav.zone, uav.limits.hovers, local, start=uav.start.position, goal=uav.goal
        )

    def hear(self, now_s: float, message: Inform | Status, *, is_relayed: bool = False) -> bool:
        """Returns whether the message is the newest of its kind from that aircraft."""
        sender = message.sender
        if sender not in self.contacts:
            self.contacts[sender] = Contact(sender, self.names[sender], "real", self._field.safety.traffic_zone)
            self._on_event(now_s, sender, Notice(Level.WARNING, "stranger", "heard, but not in the field file"))
        contact = self.contacts[sender]
        contact.heard_s = now_s
        if is_relayed:
            self._reception.hear_relayed(now_s, sender, message.sent_s)
        else:
            self._reception.hear(now_s, sender, message.sent_s, is_inform=isinstance(message, Inform))
        if isinstance(message, Inform):
            return not contact.local and self._hear_plan(contact, message)
        before = contact.status
        if not contact.report(message):
            return False
        if message.job.onboard and not (before and before.job.onboard):
            self._on_event(now_s, sender, Notice(Level.INFO, "onboard-task", "Flies a task from its onboard software"))
        if not contact.local:
            if (inform := self._unexplained.get(sender)) and inform.sent_s <= message.sent_s:
                self._explain(sender, message.cause, message.cause_peer)
            if message.progress == Progress.ARRIVED and before and before.progress != Progress.ARRIVED:
                self._on_event(now_s, sender, Notice(Level.INFO, "arrived", "Arrived: holding"))
        return True

    def hear_clearance(self, message: ClearanceMessage) -> None:
        """It is no sign of life, since a peer may have passed it on."""
        if (contact := self.contacts.get(message.sender)) is None:
            return
        if isinstance(message, Reservation):
            if message not in contact.reservations:
                contact.reservations.append(message)
        elif contact.grants is None or message.sent_s > contact.grants.sent_s:
            contact.grants = message

    def update(self, now_s: float) -> None:
        self._reception.fit(max(1, sum(one.kind != "traffic" for one in self.contacts.values())))
        for one in self.contacts.values():
            if not one.local and one.standing != Standing.GONE:
                one.extrapolate(now_s)
            if one.position and one.heard_s is not None:
                # On the ground it sends no INFORM, so its frames are fewer and the same evidence takes longer.
                unheard_s = (now_s - one.heard_s) * (1.0 if one.plan or one.local else self._reception.status_share)
                one.silent = self._reception.is_silent(one.id, unheard_s)
        for sender, inform in list(self._unexplained.items()):
            if now_s > inform.sent_s + _CAUSE_WAIT_S:
                self._explain(sender)

    def _hear_plan(self, contact: Contact, inform: Inform) -> bool:
        if inform.sent_s <= contact.informed_s:
            return False
        contact.informed_s, contact.zone, contact.margin = inform.sent_s, inform.zone, inform.margin
        if inform.standing != contact.standing or (
            inform.standing != Standing.GONE and inform.trajectory != contact.plan
        ):
            self._explain(contact.id)
            if self.recorded_plans.pop(contact.id, None) != inform.trajectory or inform.standing != Standing.NORMAL:
                self._unexplained[contact.id] = inform
            contact.plan, contact.standing, contact.planned_s = inform.trajectory, inform.standing, inform.sent_s
            if inform.standing == Standing.GONE:
                contact.mark_absent("landed, or said goodbye")
        return True

    def _explain(self, sender: int, cause: Cause = Cause.START, peer_id: int = 0) -> None:
        if inform := self._unexplained.pop(sender, None):
            self._on_event(inform.sent_s, sender, Adopted(inform.trajectory, inform.standing, cause, peer_id))
