"""The agent's edge: it builds the parts, and passes each event to those that it concerns. CLAD-PP is in `navigator`."""

import math
from random import Random

from msgspec.structs import replace

from autopilot.guidance import Guidance
from autopilot.state import Control, NotEngaged, OwnState
from autopilot.stored import Stored
from planner import Position
from radio.authentication import Authenticator
from radio.clearance_messages import ClearanceMessage
from radio.frames import BadFrame, inform_payload, inform_sender, is_grants, status_sender
from radio.messages import Alarm, Cause, Inform, Order, Reason, Standing, Status, Task, TaskPart
from radio.reception import Reception
from radio.relay import Relay
from uav_agent import events
from uav_agent.agent.adoption import Adoption
from uav_agent.agent.alarms import Alarms
from uav_agent.agent.authority import OPERATOR_OUTRANKS, TaskAuthority
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.clearance.layer import ClearanceLayer
from uav_agent.agent.clocks import ALIGN_EVERY_S, PeerClocks
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.control_notices import control_notice
from uav_agent.agent.current_plan import CurrentPlan
from uav_agent.agent.detours import Detours
from uav_agent.agent.frame_filter import FrameFilter
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.navigator import Navigator
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.peers import Peers
from uav_agent.agent.pilot import PilotedFlight
from uav_agent.agent.planning_states import PlanEvent, PlanState
from uav_agent.agent.reentry import Reentry, is_outside
from uav_agent.agent.replanning import Replanning
from uav_agent.agent.returns import ReturnCheck
from uav_agent.agent.searches import Searches
from uav_agent.agent.silence_alarm import SilenceAlarm
from uav_agent.agent.state_report import AgentState, agent_state
from uav_agent.agent.stored_route import StoredRoute
from uav_agent.agent.traffic import Traffic
from uav_agent.agent.trust import alarms_of
from uav_agent.agent.turn_taking import TurnTaking
from uav_agent.autoflight.predictor import AutoflightPredictor
from uav_agent.events import Command, Event, SavedState
from uav_agent.field.route import Route
from uav_agent.field.schema import Field

_SCAN_S = 0.95
_SAVE_S = 30.0
_SAVE_CHANGED_PEERS_S = 10.0
_SAVE_ON_LINES_S = 5.0
_SAVED_WAYPOINTS_PER_S = 15
_STATE_LOST_S = 2.0
_UNKNOWN_AFTER_S = 30.0
# Looking up a member of an enum takes as long as a function call, and these are tested at every event.
_GAVE_UP = PlanState.GAVE_UP
_JOINING = Standing.JOINING
_GUIDED = Control.GUIDED
_GROUNDED = Control.GROUNDED


class Agent:
    """One aircraft's agent. The same field, id, seed, saved state and events always give the same commands."""

    def __init__(
        self, field: Field, uav_id: int, authenticator: Authenticator, seed: int, saved: SavedState | None = None
    ) -> None:
        uav, random = field.uav_with_id(uav_id), Random(seed)
        self._id, self._saved, self._airspace = uav_id, saved, field.field.airspace
        self._coordinates = field.planner.protocol != "none"
        self._margins = margins = Margins(field, uav)
        self._own = own = Ownship(uav.limits, margins)
        self._mission = mission = Mission(field, uav, saved)
        self._stored_route = StoredRoute(field, uav, mission, saved)
        self._authority = TaskAuthority(field, mission, saved)
        self._reception = reception = Reception(field.radio, len(field.uav), field.safety.clock_error_s)
        self._peers = peers = Peers(margins, reception)
        self._silence_alarm = SilenceAlarm(peers, reception)
        self._traffic = Traffic(field.safety.traffic_zone)
        self._monitor = monitor = ConflictMonitor(uav_id, margins, peers, self._traffic)
        self._broadcaster = broadcaster = Broadcaster(field, uav, authenticator, margins)
        self._outbox = broadcaster.outbox
        self._clearance = (
            ClearanceLayer(
                field, uav, authenticator, margins, own, peers, monitor, self._outbox, Random(f"{seed} clearance")
            )
            if margins.guarded
            else None
        )
        self._current = current = CurrentPlan(uav.zone, margins, mission, broadcaster, monitor, self._clearance)
        self._piloted = PilotedFlight(margins, own, monitor, broadcaster, current)
        self._autoflight = AutoflightPredictor(field, uav)
        self._returns = ReturnCheck(field, uav)
        self._alarms = Alarms()
        self._clocks = PeerClocks(field, uav_id)
        self._relay = Relay(
            uav_id,
            (one.id for one in field.uav),
            field.radio,
            reception,
            self._outbox,
            authenticator,
            field.beyond_range_of(uav),
        )
        self._filter = FrameFilter(uav_id, authenticator, margins.freshness_s, self._alarms, self._clocks, self._relay)
        self._filter.own_frames = broadcaster.recent_frames
        self._guidance = Guidance(uav.limits)

        seen = (field, uav, margins, own, mission, peers, monitor, broadcaster, current, Reentry(self._airspace))
        searches, detours, turns = (
            Searches(*seen, random),
            Detours(uav, mission, random),
            TurnTaking(monitor, margins, self._relay),
        )
        replanning = Replanning(*seen, searches, detours, turns)
        self._navigator = Navigator(*seen, replanning, searches, Adoption(*seen, searches, detours, turns, replanning))

        self._control: tuple[Control, NotEngaged | None] | None = None  # None while the autopilot is not heard
        self._engaged = False  # it outlasts a silent autopilot, as the pilot's hand-over does
        self._started = False
        self._align_s = self._scan_s = self._saved_s = -math.inf
        self._saved_changes = 0

    def handle(self, event: Event) -> list[Command]:
        if self._current.state is _GAVE_UP:
            return []
        if not self._started:
            commands = self._start(event.t_s) + self._dispatch(event)
        elif type(event) is events.Heard:  # most events are
            commands = self._hear(event.t_s, event.frame)
        else:
            commands = self._dispatch(event)
        return self._alarms.take_notices() + commands if self._alarms.notices else commands

    @property
    def send_at_s(self) -> float:
        """When its next frame is to leave. A Tick at that moment sends it; otherwise it leaves at the next one."""
        return math.inf if self._current.state is _GAVE_UP else self._outbox.send_at_s

    @property
    def gave_up(self) -> bool:
        """Only under the paper's protocol, whose agent terminates when it finds no plan."""
        return self._current.state is _GAVE_UP

    def can_wait(self, frame: bytes) -> bool:
        """Whether this frame may be kept back until just before the next event, to be heard with its true time.

        That is so if it calls for no frame and no search: nobody needs relaying, and it is a report or a known plan.
        """
        if self._relay.is_needed:
            return False
        if (sender := inform_sender(frame)) is None:
            return is_grants(frame) or status_sender(frame) is not None
        peer = self._peers.by_id.get(sender)
        if peer is None or peer.silent or peer.inform.standing is _JOINING or self._monitor.conflicts_with(sender):
            return False
        return inform_payload(frame) == inform_payload(peer.frame)

    def is_holding_at_goal(self, now_s: float) -> bool:
        plan = self._current.flown
        return self._mission.arrived and plan is not None and now_s >= plan.hold_from_s

    def report(self, now_s: float) -> AgentState | None:
        """For onboard software. Asking changes nothing, so it is no event."""
        own = self._own.state
        return (
            None
            if own is None
            else agent_state(now_s, self._id, own, self._mission, self._authority, self._peers, self._alarms)
        )

    def _dispatch(self, event: Event) -> list[Command]:
        now_s = event.t_s
        match event:
            case events.Sensed():
                return self._sense(now_s, event.state) + self._tick(now_s)
            case events.Tick():
                return self._tick(now_s)
            case events.Heard():
                return self._hear(now_s, event.frame)
            case events.Planned():
                return self._navigator.on_plan_found(now_s, event.number, event.outcome)
            case events.Spotted():
                own = self._own.state
                return self._traffic.spot(now_s, event.report, own) if own and self._margins.guarded else []
            case events.FlyToHere():
                return self._fly_to_here(now_s, event.place)
            case events.OnboardTask():
                return self._take_onboard_task(now_s, event.task)
            case events.Downloaded():
                return self._take_stored(now_s, event.stored)
            case events.Stopping():
                return self._stop(now_s)

    def _start(self, now_s: float) -> list[Command]:
        self._started = True
        self._filter.started_s = self._peers.listening_since_s = now_s
        commands: list[Command] = []
        if self._clearance:
            self._clearance.start(now_s, self._saved.clearance if self._saved else None)
        if self._saved is not None:
            self._filter.not_before_s = now_s
            for heard_s, frame in self._saved.peer_frames:
                if inform := self._filter.recall(heard_s, frame):
                    commands += self._peers.hear(heard_s, inform, frame)
        return commands

    def _hear(self, now_s: float, frame: bytes) -> list[Command]:
        reporter = status_sender(frame)
        routine = (
            reporter is not None
            and reporter != self._id
            and not self._reception.is_overdue(now_s, reporter)
            and not (reporter and self._clearance and self._clearance.attendance.wants_status(reporter))
        )
        if routine and not (self._compares_returns or self._relay.is_needed or self._filter.is_mistimed(now_s, frame)):
            return []
        try:
            message = self._filter.accept(now_s, frame)
        except BadFrame as bad:
            return [events.Dropped(bad.fault)]
        if isinstance(message, Inform):
            return self._hear_inform(now_s, message, frame) if self._coordinates else []
        if isinstance(message, ClearanceMessage):
            return self._hear_clearance(now_s, message, self._clearance) if self._clearance else []
        if isinstance(message, TaskPart):
            return self._hear_task(now_s, message) if message.target == self._id else []
        if isinstance(message, Status):
            if not routine:
                self._peers.alive(now_s, message.sender)
            commands = self._clearance.attendance.hear_status(message) if self._clearance else []
            commands += self._peers.hear_status(message)
            return commands + self._returns.hear(message) if self._compares_returns else commands
        return []

    @property
    def _compares_returns(self) -> bool:
        return self._returns.own is not None and self._control == (_GROUNDED, None)

    def _hear_clearance(self, now_s: float, message: ClearanceMessage, clearance: ClearanceLayer) -> list[Command]:
        """A grant is saved at once, so that the disk has done by the time that our slot comes."""
        clearance.hear(now_s, message)
        saves = now_s > self._saved_s + self._margins.timing.round_s and clearance.exchange.has_promised_more()
        return [self._save(now_s, binding=True)] if saves else []

    def _hear_inform(self, now_s: float, inform: Inform, frame: bytes) -> list[Command]:
        commands, guarded = self._navigator.on_inform(now_s, inform, frame), self._margins.guarded
        if guarded and not commands and inform.sender > self._id and self._monitor.is_overdue(now_s, inform.sender):
            self._broadcaster.hurry(now_s)  # it still flies a plan that it would have dropped, had it heard ours
        if guarded and inform.standing is _JOINING:
            self._broadcaster.hurry(now_s)
        return commands

    def _hear_task(self, now_s: float, part: TaskPart) -> list[Command]:
        task = self._mission.assemble(part)
        if part.task.number <= self._mission.newest_number:
            self._broadcaster.acknowledge(now_s)
        if task is None:
            return []
        commands: list[Command] = []
        if task.order != Order.FORGET:
            commands = self._take_task(now_s, task)
        elif (peer := self._peers.by_id.get(task.peer_id)) and peer.silent:
            commands = self._peers.forget(peer.id, "is forgotten on the operator's word")
        elif peer:
            commands = [self._mission.refuse(Reason.PEER_STILL_HEARD)]
        if task.order == Order.FORGET and task.peer_id not in self._peers.by_id and task.peer_id != self._id:
            self._peers.on_forgotten(task.peer_id, now_s)  # it may be one that is listed, and was never heard
        return [*commands, self._save(now_s)]

    def _take_task(self, now_s: float, task: Task, onboard: bool = False) -> list[Command]:
        plan, here = self._current.flown, self._own.state.position if self._own.state else None
        if plan is not None and self._current.is_steered:
            ahead_s = now_s + self._margins.commit_s + 6
            here = plan.position_at(ahead_s) if ahead_s < plan.hold_from_s else plan.hold_centre
        accepted, commands = self._mission.take(task, here)
        if not accepted:
            return commands
        self._authority.accepted(task.order, onboard)
        self._navigator.on_task_changed(Cause.TASK)
        return commands + self._navigator.assert_consistency(now_s)

    def _fly_to_here(self, now_s: float, place: Position) -> list[Command]:
        return self._take_unnumbered(now_s, Task(0, Order.ROUTE, (place,)), onboard=False)

    def _take_onboard_task(self, now_s: float, task: Task) -> list[Command]:
        if not self._authority.allows_onboard:
            return [OPERATOR_OUTRANKS]
        self._broadcaster.acknowledge(now_s)  # the operator learns of it from the next STATUS
        return self._take_unnumbered(now_s, task, onboard=True)

    def _take_unnumbered(self, now_s: float, task: Task, onboard: bool) -> list[Command]:
        """It is a task like any other, but has no number of its own, so the ground's last order stays answered."""
        refusal = self._mission.refusal
        commands = self._take_task(now_s, replace(task, number=self._mission.newest_number), onboard)
        self._mission.refusal = refusal
        return [*commands, self._save(now_s)]

    def _take_stored(self, now_s: float, stored: Stored) -> list[Command]:
        self._autoflight.take(now_s, stored)
        self._returns.take(stored)
        self._broadcaster.returns_to = self._returns.own
        flight, checksum = self._mission.flight, self._stored_route.checksum
        commands = self._stored_route.take(stored)
        if self._mission.flight is not flight:
            self._navigator.on_task_changed(Cause.TASK)
            commands += self._navigator.assert_consistency(now_s)
        return commands if self._stored_route.checksum == checksum else [*commands, self._save(now_s)]

    def _sense(self, now_s: float, state: OwnState) -> list[Command]:
        if self._own.state is None:
            self._broadcaster.start_reporting(now_s, self._make_status)
        self._own.sense(now_s, state)
        # Without the autopilot we soon do not know where we are. We then fall silent, so that peers allow for that.
        self._broadcaster.silent_from_s = now_s + _UNKNOWN_AFTER_S
        for alarm in alarms_of(state):
            self._alarms.raise_(now_s, alarm)
        if state.control is not _GROUNDED and is_outside(self._airspace, state.position):
            self._alarms.raise_(now_s, Alarm.OUTSIDE_AIRSPACE)
        commands = [] if (state.control, state.not_engaged) == self._control else self._change_control(now_s, state)
        autoflight = self._autoflight.predict(now_s, state)
        if state.control is _GUIDED:
            commands += self._steer(now_s, state)
        elif state.control is not _GROUNDED:
            commands += self._piloted.announce_prediction(now_s, state, autoflight)
            commands += self._piloted.warn_of_conflict(now_s, state)
        return commands

    def _steer(self, now_s: float, state: OwnState) -> list[Command]:
        flight = self._mission.flight
        target, waypoint = flight.target, flight.waypoint
        commands = flight.advance(now_s, state.position)
        if has_new_target := flight.target != target:
            self._navigator.on_task_changed(Cause.NEXT_LEG)
        has_moved_on = flight.legs is not None and now_s >= self._saved_s + _save_on_lines_s(flight.route)
        if has_moved_on or has_new_target or flight.waypoint != waypoint:
            commands.append(self._save(now_s))
        commands += self._navigator.on_step(now_s, state)
        if (plan := self._current.flown) is not None:
            commands.append(events.Steer(self._guidance.setpoint(plan, now_s, state)))
        return commands

    def _change_control(self, now_s: float, state: OwnState) -> list[Command]:
        """Only the autopilot says who flies."""
        self._control = state.control, state.not_engaged
        self._broadcaster.acknowledge(now_s)  # the operator must learn at once who flies
        commands: list[Command] = [notice] if (notice := control_notice(state)) else []
        if self._clearance:
            self._clearance.set_control(now_s, state.control)
        if self._engaged or state.control == Control.GUIDED:
            commands += self._mission.flight.interrupt()  # the pilot may fly it away
        if state.control == Control.GUIDED:
            commands += self._navigator.on_start(now_s, state)
        else:
            self._current.apply(PlanEvent.DISENGAGED)
        announced = self._broadcaster.announced
        if state.control == Control.GROUNDED and announced and announced.standing != Standing.GONE:
            self._mission.land()
            self._authority.land()
            commands += self._piloted.announce_landing(now_s, state)
        if self._engaged != (state.control == Control.GUIDED):
            self._engaged = not self._engaged
            commands.append(self._save(now_s))
        return commands

    def _tick(self, now_s: float) -> list[Command]:
        commands: list[Command] = []
        if self._own.state is not None and now_s - self._own.state_s > _STATE_LOST_S:
            self._alarms.raise_(now_s, Alarm.NO_AUTOPILOT)
            commands += self._let_go(now_s)
        self._relay.poll(now_s)
        self._margins.allow_for_relaying(majority_is_relayed=self._relay.majority_is_relayed)
        if now_s >= self._align_s:
            self._align_s = now_s + ALIGN_EVERY_S
            self._outbox.slots.enrol(self._peers.by_id)
            self._outbox.slots.shift_s = self._clocks.fleet_ahead_s(now_s)
        if now_s >= self._scan_s and self._clearance:
            self._scan_s = now_s + _SCAN_S
            commands += self._clearance.scan(now_s) + self._clearance.record(now_s)
            self._margins.allow_for_peer_clock(self._filter.compare_clocks(now_s, self._peers.by_id))
            commands += self._silence_alarm.scan(now_s)
            self._traffic.expire(now_s)
            self._monitor.scan(now_s)
            if self._own.wind_too_strong and self._current.is_steered:
                self._alarms.raise_(now_s, Alarm.STRONG_WIND)
        if now_s >= self._saved_s + (_SAVE_S if self._peers.changes == self._saved_changes else _SAVE_CHANGED_PEERS_S):
            commands.append(self._save(now_s))
        if self._clearance:
            self._clearance.exchange.review(now_s)
            if self._clearance.exchange.has_promised_more():
                commands.append(self._save(now_s, binding=True))
        return commands + self._navigator.periodically(now_s) if self._outbox.is_due(now_s) else commands

    def _make_status(self, now_s: float) -> bytes:
        assert self._own.state is not None
        state = self._own.carried_to(now_s, self._own.state) if self._control else self._own.state
        heard = [peer.silent for peer in self._peers.by_id.values()].count(False)
        return self._broadcaster.status(now_s, state, self._mission, heard, self._alarms.active(now_s))

    def _let_go(self, now_s: float) -> list[Command]:
        plan = self._current.flown if self._current.is_steered else None
        if self._clearance and plan:
            self._clearance.set_control(now_s, None)
        self._control = None
        self._current.apply(PlanEvent.DISENGAGED)
        return self._mission.flight.interrupt() + self._piloted.announce_fallback(now_s, plan) if plan else []

    def _stop(self, now_s: float) -> list[Command]:
        """An aircraft in flight does not vanish with its agent, so it says no goodbye."""
        commands = self._let_go(now_s)
        return [*commands, *self._broadcaster.send_last_informs(now_s), self._save(now_s)]

    def _save(self, now_s: float, *, binding: bool = False) -> Command:
        mission = self._mission
        self._saved_s, self._saved_changes = now_s, self._peers.changes
        frames = tuple((peer.heard_s, peer.frame) for peer in self._peers.by_id.values())
        state = SavedState(
            now_s,
            mission.task,
            mission.waypoint,
            mission.newest_number,
            frames,
            mission.refusal,
            engaged=self._engaged,
            task_source=mission.source,
            order_stands=self._authority.order_stands,
            stored_checksum=self._stored_route.checksum,
        )
        state = replace(state, clearance=self._clearance.saved()) if self._clearance else state
        return events.Save(mission.saved_in(state), binding)


def _save_on_lines_s(route: Route) -> float:
    """After a crash, this much of a line may be flown twice. Each save writes and logs the whole route."""
    return max(_SAVE_ON_LINES_S, len(route.waypoints) / _SAVED_WAYPOINTS_PER_S)
