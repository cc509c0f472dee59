"""CLAD-PP: events in, commands out. It reads beside the algorithm in the paper's section "Deployment".

    on start                            _sense: Navigator.join, then the first plan
    on INFORM(j)                        _hear: store it, then Navigator.review
    when the task changes or diverted   _take_task and _sense, then Navigator.review
    periodically, broadcast INFORM(i)   _tick: Broadcaster.inform

The paper plans inside these handlers. Here a plan is a Search going out and a Planned coming back, so that
guidance and the radio never wait for it.
"""

import math
from random import Random

from autopilot.fallback import fallback_time_s
from autopilot.guidance import Guidance
from autopilot.state import Control, NotEngaged, OwnState
from planner import Position, Zone
from radio.authentication import Authenticator
from radio.frames import BadFrame, status_sender
from radio.messages import Alarm, Cause, Order, Reason, Standing, Status, Task, TaskPart
from uav_agent.agent.alarms import Alarms
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.clocks import PeerClocks
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.control_notices import control_notice
from uav_agent.agent.frame_filter import FrameFilter
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.navigator import Navigator
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.peers import Peers
from uav_agent.agent.prediction import predict, still_holds
from uav_agent.agent.reentry import is_outside
from uav_agent.agent.traffic import Traffic
from uav_agent.agent.trust import alarms_of
from uav_agent.events import (
    Adopted,
    Command,
    Dropped,
    Event,
    FlyToHere,
    Heard,
    Level,
    Notice,
    Planned,
    Save,
    SavedState,
    Sensed,
    Spotted,
    Steer,
    Stopping,
)
from uav_agent.field.schema import Field

_SCAN_S = 0.95
_SAVE_S = 30.0
_SAVE_PEERS_S = 10.0  # the second, when the peers have changed
_STATE_LOST_S = 2.0
_UNKNOWN_AFTER_S = 30.0
_PREDICTION_MARGIN = Zone(10.0, 3.0)
_WARN_EVERY_S = 4.0


class Agent:
    """One aircraft's agent. The same field, id, seed, saved state and events always give the same commands."""

    def __init__(
        self, field: Field, uav_id: int, authenticator: Authenticator, seed: int, saved: SavedState | None = None
    ) -> None:
        uav, random = field.uav_with_id(uav_id), Random(seed)
        out: list[Command] = []  # every part adds its commands here
        self._out = out
        self._id, self._zone = uav_id, uav.zone
        self._saved = saved
        self._coordinates = field.planner.protocol != "none"
        self._margins = margins = Margins(field, uav)
        self._alarms = Alarms(out)
        self._filter = FrameFilter(uav_id, authenticator, margins.freshness_s, self._alarms, PeerClocks(field))
        self._airspace = field.field.airspace
        self._peers = Peers(margins, out)
        self._traffic = Traffic(field.safety.traffic_zone, out)
        self._monitor = ConflictMonitor(uav_id, margins, self._peers, self._traffic)
        self._own = Ownship(uav.limits, margins)
        self._mission = Mission(field, uav, saved, out)
        self._broadcaster = Broadcaster(uav, authenticator, margins, random, out)
        self._filter.own_frames = self._broadcaster.recent_frames
        parts = (self._own, self._mission, self._peers, self._monitor, self._broadcaster)
        self._navigator = Navigator(field, uav, margins, parts, random, out)
        self._guidance = Guidance(uav.limits)
        self._control: Control | None = None  # None while the autopilot is not heard
        self._not_engaged: NotEngaged | None = None
        self._engaged = False  # it outlasts a silent autopilot, as the pilot's hand-over does
        self._started_s: float | None = None
        self._scan_s = self._saved_s = self._warned_s = -math.inf
        self._saved_changes = 0

    def handle(self, event: Event) -> list[Command]:
        now_s = event.t_s
        if self._started_s is None:
            self._start(now_s)
        if self._navigator.gave_up:
            return []
        if isinstance(event, Heard):
            self._hear(now_s, event.frame)
        elif isinstance(event, Sensed):
            self._sense(now_s, event.state)
            self._tick(now_s)
        elif isinstance(event, Planned):
            if self._control == Control.GUIDED:
                self._navigator.answer(now_s, event.number, event.outcome)
                self._review(now_s)
        elif isinstance(event, Spotted):
            if self._margins.guarded and self._own.state is not None:
                self._traffic.spot(now_s, event.report, self._own.state)
        elif isinstance(event, FlyToHere):
            self._fly_to_here(now_s, event.place)
        elif isinstance(event, Stopping):
            self._stop(now_s)
        else:
            self._tick(now_s)
        if not self._out:
            return []
        commands = self._out.copy()
        self._out.clear()
        return commands

    @property
    def gave_up(self) -> bool:
        """Only under the paper's protocol, whose agent terminates when it finds no plan."""
        return self._navigator.gave_up

    def is_holding_at_goal(self, now_s: float) -> bool:
        plan = self._broadcaster.plan
        return self._mission.arrived and plan is not None and now_s >= plan.hold_from_s

    def _start(self, now_s: float) -> None:
        self._started_s = self._filter.started_s = self._peers.listening_since_s = now_s
        if self._saved is not None:
            self._filter.not_before_s = now_s
            for heard_s, frame in self._saved.peer_frames:
                if inform := self._filter.recall(heard_s, frame):
                    self._peers.hear(heard_s, inform, frame)

    def _hear(self, now_s: float, frame: bytes) -> None:
        reporter = status_sender(frame)
        routine = reporter is not None and reporter != self._id and not self._peers.overdue(now_s, reporter)
        if routine and not self._filter.is_mistimed(now_s, frame):
            return
        try:
            message = self._filter.accept(now_s, frame)
        except BadFrame as bad:
            self._out.append(Dropped(bad.fault))
            return
        if isinstance(message, TaskPart):
            self._take_task(now_s, message)
        elif isinstance(message, Status):
            self._peers.alive(now_s, message.sender)
        elif self._coordinates:
            if self._peers.hear(now_s, message, frame):
                self._monitor.check(now_s, message.sender)
                if message.standing == Standing.UNCONTROLLED:
                    self._monitor.scan(now_s)
                self._review(now_s)
            elif (
                message.sender > self._id and self._margins.guarded and self._monitor.is_overdue(now_s, message.sender)
            ):
                self._broadcaster.hurry(now_s)  # it still flies a plan that it would have dropped, had it heard ours
            if message.standing == Standing.JOINING and self._margins.guarded:
                self._broadcaster.hurry(now_s)

    def _take_task(self, now_s: float, part: TaskPart) -> None:
        if part.target != self._id:
            return
        task = self._mission.assemble(part)
        if part.task.number <= self._mission.newest_number:
            self._broadcaster.acknowledge()
        if task is None:
            return
        if task.order != Order.FORGET:
            plan, state = self._broadcaster.plan, self._own.state
            here = state.position if state else None
            if plan is not None and self._control == Control.GUIDED:
                ahead_s = now_s + self._margins.commit_s + 6
                here = plan.position_at(ahead_s) if ahead_s < plan.hold_from_s else plan.hold_centre
            if self._mission.take(task, here):
                self._navigator.retask(Cause.TASK)
                self._review(now_s)
        elif peer := self._peers.by_id.get(task.peer_id):
            if peer.silent:
                self._peers.forget(peer.id, "is forgotten on the operator's word")
            else:
                self._mission.refuse(Reason.PEER_STILL_HEARD)
        self._save(now_s)

    def _fly_to_here(self, now_s: float, place: Position) -> None:
        """It is a task like any other, but has no number of its own, so the ground's last order stays answered."""
        refusal = self._mission.refusal
        if self._mission.take(Task(self._mission.newest_number, Order.ROUTE, (place,)), None):
            self._navigator.retask(Cause.TASK)
            self._review(now_s)
            self._save(now_s)
        self._mission.refusal = refusal

    def _sense(self, now_s: float, state: OwnState) -> None:
        self._own.sense(now_s, state)
        for alarm in alarms_of(state):
            self._alarms.raise_(now_s, alarm)
        if state.control != Control.GROUNDED and is_outside(self._airspace, state.position):
            self._alarms.raise_(now_s, Alarm.OUTSIDE_AIRSPACE)
        if (state.control, state.not_engaged) != (self._control, self._not_engaged):
            self._change_control(now_s, state)
        if state.control in (Control.PILOT, Control.AUTOMATIC):
            self._predict(now_s, state)
            self._warn_pilot(now_s)
        elif state.control == Control.GUIDED:
            if self._mission.advance(state.position, self._margins.margin.half_height_m):
                self._navigator.retask(Cause.NEXT_LEG)
                self._save(now_s)
            self._review(now_s)
            if (plan := self._broadcaster.plan) is not None:
                self._out.append(Steer(self._guidance.setpoint(plan, now_s, state)))

    def _change_control(self, now_s: float, state: OwnState) -> None:
        """Rule 5: the pilot wins. Only the autopilot says who flies."""
        self._control, self._not_engaged = state.control, state.not_engaged
        if notice := control_notice(state):
            self._out.append(notice)
        if state.control == Control.GUIDED:
            self._mission.arrived = False  # the pilot may have flown it away
            listen_s = self._margins.listen_s if self._margins.guarded else 0.0
            self._navigator.join(now_s, state, (self._started_s or 0.0) + listen_s)
        elif state.control == Control.GROUNDED and self._broadcaster.announced is not None:
            self._out.append(Notice(Level.INFO, "landed", "Landed: goodbye to the peers"))
            self._mission.land()
            self._broadcaster.announce(
                now_s, Adopted(predict(now_s, state), Standing.GONE, Cause.PILOT), self._broadcaster.margin
            )
        if self._engaged != (state.control == Control.GUIDED):
            self._engaged = not self._engaged
            self._save(now_s)

    def _predict(self, now_s: float, state: OwnState) -> None:
        announced, prediction = (
            self._broadcaster.announced,
            predict(now_s, state, turn_rad_per_s=self._own.turn_rad_per_s),
        )
        renewing = announced is not None and announced.standing == Standing.UNCONTROLLED
        margin = self._own.margin(now_s) + _PREDICTION_MARGIN
        renewing = renewing and margin.radius_m <= self._broadcaster.margin.radius_m
        if announced and renewing and still_holds(announced.trajectory, prediction, self._margins.period_s):
            return
        self._broadcaster.announce(
            now_s, Adopted(prediction, Standing.UNCONTROLLED, Cause.PILOT), margin, 3 if renewing else None
        )
        self._monitor.watch(now_s, prediction, self._zone + margin, now_s)

    def _warn_pilot(self, now_s: float) -> None:
        if now_s > self._warned_s + _WARN_EVERY_S and (conflict := self._monitor.nearest_conflict(now_s)):
            self._warned_s, (at_s, peer_id) = now_s, conflict
            text = f"Conflict with {f'UAV {peer_id}' if peer_id else 'traffic'} in {max(0.0, at_s - now_s):.0f} s"
            self._out.append(Notice(Level.ALARM, "pilot-conflict", text, peer_id))

    def _review(self, now_s: float) -> None:
        state, plan = self._own.state, self._broadcaster.plan
        if self._control == Control.GUIDED and state is not None and plan is not None and not self._navigator.gave_up:
            self._navigator.review(now_s, self._own.carried_to(now_s, state), plan)

    def _tick(self, now_s: float) -> None:
        if self._own.state is not None and now_s - self._own.state_s > _STATE_LOST_S:
            self._alarms.raise_(now_s, Alarm.NO_AUTOPILOT)
            self._let_go(now_s)
        if now_s >= self._scan_s and self._margins.guarded:
            self._scan_s = now_s + _SCAN_S
            self._peers.notice_silence(now_s)
            self._margins.allow_for_peer_clock(self._filter.compare_clocks(now_s, self._peers.by_id))
            self._traffic.expire(now_s)
            self._monitor.scan(now_s)
            if self._own.wind_too_strong and self._control == Control.GUIDED:
                self._alarms.raise_(now_s, Alarm.STRONG_WIND)
        if now_s >= self._saved_s + (_SAVE_S if self._peers.changes == self._saved_changes else _SAVE_PEERS_S):
            self._save(now_s)
        # Without the autopilot we soon know no better than the peers where we are, so we leave them to rule 4.
        if now_s - self._own.state_s < _UNKNOWN_AFTER_S:
            self._broadcaster.inform(now_s)
        if self._own.state is not None and self._broadcaster.status_is_due(now_s):
            heard = sum(not peer.silent for peer in self._peers.by_id.values())
            self._broadcaster.status(now_s, self._own.state, self._mission, heard, self._alarms.active(now_s))

    def _let_go(self, now_s: float) -> None:
        """Setpoints have stopped in flight, so tell the peers where the autopilot will circle."""
        plan = self._broadcaster.plan
        if self._control == Control.GUIDED and plan is not None:
            last_s = self._own.state_s
            rest = (
                plan
                if last_s >= plan.hold_from_s
                else plan.between(last_s, min(fallback_time_s(plan, last_s), plan.hold_from_s))
            )
            margin = self._own.margin(now_s) + Zone(rest.hold_radius_m, 0.0) + _PREDICTION_MARGIN
            self._broadcaster.announce(now_s, Adopted(rest, Standing.UNCONTROLLED, Cause.PILOT), margin)
        self._control = None

    def _stop(self, now_s: float) -> None:
        """An aircraft in flight does not vanish with its agent, so it says no goodbye."""
        self._let_go(now_s)
        for _ in range(self._margins.copies):
            self._broadcaster.inform(now_s, at_once=True)
        self._save(now_s)

    def _save(self, now_s: float) -> None:
        mission = self._mission
        self._saved_s, self._saved_changes = now_s, self._peers.changes
        frames = tuple((peer.heard_s, peer.frame) for peer in self._peers.by_id.values())
        state = SavedState(
            now_s, mission.task, mission.waypoint, mission.newest_number, frames, mission.refusal, engaged=self._engaged
        )
        self._out.append(Save(state))
