"""One live exercise: virtual aircraft and real ones on one timeline, joined through the gateway.

It has no clock or thread: the station tells it how far to advance.
"""

from collections import deque
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from radio.clearance_messages import ClearanceMessage
from radio.frames import decode, is_task, original, relay_mark
from radio.messages import (
    GROUND_ID,
    TASK_NUMBERS_PER_S,
    FlownBy,
    Inform,
    Message,
    Order,
    Progress,
    Standing,
    Status,
    Task,
    TaskPart,
)
from radio.neighbour_report import NeighbourReport
from radio.tasker import Tasker
from sim.record import Entry, FlightRecord
from station.drawing import point
from station.live.alarms import AlarmMonitor, Alert, return_alerts, station_alerts
from station.live.ground_radio import GroundRadio
from station.live.orders import Orders, SentOrder
from station.live.recording import LiveRecorder
from station.live.routes import KnownRoutes
from station.live.setup import StationSetup
from station.live.tracking import Contact, FleetTracker
from station.live.virtual_aircraft import LISTEN_S, VirtualFleet
from station.wording import Names
from uav_agent.events import Adopted, Level, Notice
from uav_agent.field.schema import TaskEvent
from uav_agent.field.sent_mission import route_event, unpack_mission

JOB_ORDERS = (Order.ROUTE, Order.PATROL, Order.MISSION)

_LOAD_WINDOW_S = 4.0
_SAMPLES_KEPT = 600
_TRAIL_POINTS_KEPT = 120
_ENDINGS = {
    "silent": "is heard again",
    "outside-airspace": "is back inside the airspace",
    "too-high": "is back under the ceiling",
}


class Phase(StrEnum):
    WAITING = "waiting"  # no exercise yet: the station has not learned the fleet's time
    READY = "ready"  # all aircraft are virtual, and the clock is stopped at time 0
    STAGING = "staging"
    FLYING = "flying"
    HOLDING = "holding"
    ENDING = "ending"
    ENDED = "ended"


class ChartPoint(Struct, frozen=True):
    t_s: float
    separation: float | None
    channel_load: float | None  # None while there was no station


class TrailPoint(NamedTuple):
    t_s: float
    places: dict[int, list[float]]  # of each aircraft that was heard then


def _news_in(alert: Alert) -> tuple[object, ...]:
    """An alert is listed again when this changes. Most texts count seconds or metres, so they are no part of it."""
    return alert.topic, alert.uavs, alert.level, alert.text if alert.topic == "uncontrolled" else ""


class Exercise:
    def __init__(
        self,
        setup: StationSetup,
        epoch_s: float,
        directory: Path,
        radio: GroundRadio | None,
        from_s: float | None = None,
    ) -> None:
        """`from_s` is for an exercise that is taken up after a restart. Its virtual aircraft join at the next step."""
        self.setup, self.epoch_s, self.directory, self.radio = setup, epoch_s, directory, radio
        self.t_s = self._began_s = from_s or 0.0
        self.phase = Phase.STAGING if setup.field.staged else Phase.FLYING if radio else Phase.READY
        self.go_s = None if setup.field.staged else 0.0
        self.phase_before_hold = Phase.STAGING
        self.all_told_to_go = False
        self._last_order_to_all: Order | None = None  # from this station, since it started
        names = Names(setup.field)
        self.recorder = LiveRecorder(setup.field, epoch_s, setup.seed, directory / "logs", names)
        self.fleet = FleetTracker(setup, names, self.recorder.note)
        self.orders = Orders(self._answered)
        self.monitor = AlarmMonitor(setup.field)
        self.routes = KnownRoutes(setup.field)
        self.alerts: list[Alert] = []
        self.samples: deque[ChartPoint] = deque(maxlen=_SAMPLES_KEPT)
        self.trails: deque[TrailPoint] = deque(maxlen=_TRAIL_POINTS_KEPT)
        self.virtual = VirtualFleet(setup, epoch_s, self.fleet, directory / "logs", self.t_s)
        self.last_known: list[Contact] = []  # from before a restart; shown if they are not heard again
        self._recent_frames: deque[tuple[float, int]] = deque()
        self._world = world = self.virtual.world
        world.on_entry, world.on_frame, world.on_ground_hears = self._on_entry, self._on_frame, self._on_ground_hears
        if from_s is None:
            self.virtual.admit(self.go_s)

    @property
    def now_s(self) -> float:
        return self.epoch_s + self.t_s

    @property
    def over(self) -> bool:
        return self.phase in (Phase.ENDING, Phase.ENDED)

    @property
    def channel_load(self) -> float:
        sent_bytes = sum(size for _, size in self._recent_frames)
        return sent_bytes / _LOAD_WINDOW_S / self.setup.field.radio.capacity_bytes_per_s

    def advance_to(self, t_s: float) -> None:
        self.t_s = t_s
        if self.phase != Phase.ENDED:
            self._world.advance_to(t_s)
            for uav_id in self.virtual.admit(self.go_s):
                self.order_newcomer(uav_id)
            self.virtual.locate(t_s)
        if self.radio:
            for frame, message in self.radio.listen(self.now_s):
                self._on_radio(frame, message)
            for frame in self.radio.transmit(self.now_s):
                if is_task(frame):
                    self._inject(frame, GROUND_ID)  # for the record of the channel's load
                self._count(frame)
                self.recorder.sent(self.now_s, frame)
        if self.last_known and t_s > self._began_s + LISTEN_S:
            unheard = (one for one in self.last_known if self.fleet.contacts[one.id].heard_s is None)
            self.fleet.contacts.update({one.id: one for one in unheard})
            self.last_known = []
        self.fleet.update(self.now_s)
        self.orders.expire(self.now_s)
        self.monitor.measure(list(self.fleet.contacts.values()))
        while self._recent_frames and self._recent_frames[0][0] < t_s - _LOAD_WINDOW_S:
            self._recent_frames.popleft()
        if not self.samples or t_s >= self.samples[-1].t_s + 0.5:
            self.samples.append(ChartPoint(t_s, self.monitor.separation, self.channel_load))
            heard = (one for one in self.fleet.contacts.values() if not one.silent)
            self.trails.append(TrailPoint(round(t_s, 2), {one.id: point(at) for one in heard if (at := one.position)}))

    def review_alerts(self) -> None:
        alerts = list(self.monitor.alerts(self.now_s, self.fleet.flying))
        alerts += return_alerts(list(self.fleet.contacts.values()))
        alerts += station_alerts(self.setup, self.radio)
        known = {_news_in(alert) for alert in self.alerts}
        for alert in alerts:
            if _news_in(alert) not in known and not self._is_listed_otherwise(alert):
                self.say(alert.text, alert.level)
        for alert in self.alerts:
            ended = not any((now.topic, now.uavs) == (alert.topic, alert.uavs) for now in alerts)
            if ended and alert.topic in _ENDINGS and self.fleet.contacts[alert.uavs[0]].position:
                self.say(f"{self.fleet.names[alert.uavs[0]]} {_ENDINGS[alert.topic]}")
        self.alerts = sorted(alerts, key=lambda alert: alert.level != Level.ALARM)

    def _is_listed_otherwise(self, alert: Alert) -> bool:
        """A new plan tells of an emergency, or that the agent does not steer. Only a virtual aircraft says who does."""
        if alert.topic != "uncontrolled":
            return alert.topic == "emergency"
        one = self.fleet.contacts[alert.uavs[0]]
        return one.local or one.flown_by == FlownBy.UNKNOWN

    def say(self, text: str, level: Level = Level.INFO) -> None:
        self.recorder.note(self.now_s, GROUND_ID, Notice(level, "station", text))

    def order(self, uav_id: int, task: Task) -> None:
        """An aircraft has one order on its way at a time, so this takes the place of any other."""
        contact = self.fleet.contacts[uav_id]
        displaced = self.orders.last[uav_id].what if self.orders.is_on_its_way(uav_id, *JOB_ORDERS) else None
        self.orders.issue(self.now_s, self.tasker_for(uav_id), uav_id, task)
        if displaced:
            self.say(f"Order '{displaced}' to {contact.name}: replaced before it was answered", Level.WARNING)

    def tasker_for(self, uav_id: int) -> Tasker:
        return self.radio.tasker if self.radio and not self.fleet.contacts[uav_id].local else self._world.tasker

    def go(self, everybody: bool = True) -> None:
        self.phase = Phase.FLYING
        if everybody:
            self.all_told_to_go, self._last_order_to_all = True, Order.GO
        if self.go_s is None:
            self.go_s = self._world.t_s
            self._world.start_events()

    def stop_all(self, phase: Phase) -> None:
        """Every aircraft has been told to stage or to hold."""
        if self.phase in (Phase.STAGING, Phase.FLYING):
            self.phase_before_hold = self.phase
        self.phase = self.phase if self.over else phase
        self.all_told_to_go = False
        self._last_order_to_all = Order.STAGE if phase == Phase.STAGING else Order.HOLD

    def order_newcomer(self, uav_id: int) -> None:
        """Gives an aircraft that has just joined the order that the others are already following."""
        if uav_id in self.virtual.resumed_ids:
            if self._last_order_to_all is not None:
                self.order(uav_id, Task(0, self._last_order_to_all))
        elif self.all_told_to_go and self.setup.field.staged:
            self.order(uav_id, Task(0, Order.GO))
        elif self.phase in (Phase.STAGING, Phase.HOLDING) and not self.setup.field.staged:
            self.order(uav_id, Task(0, Order.STAGE))

    def record(self) -> FlightRecord:
        """The flight record so far. After `close`, any thread may call this."""
        own = self._world.record()
        listed, model = {uav.id for uav in own.field.uav}, own.field.uav[0]
        unlisted = [
            replace(model, id=one.id, name=one.name, role="real", zone=one.zone, route=(), goal=one.goal or model.goal)
            for one in list(self.fleet.contacts.values())
            if one.id not in listed and not one.local
        ]
        return self.recorder.complete(own, self.go_s or 0.0, unlisted, self.virtual.operator_events)

    def close(self) -> None:
        """Stops the recording and the virtual aircraft. Real aircraft are still tracked."""
        self.phase = Phase.ENDED
        self.virtual.close()
        self.recorder.close()
        for one in list(self.fleet.contacts.values()):
            if one.local:
                one.mark_absent("ended")
        self.monitor.measure(list(self.fleet.contacts.values()))

    def _inject(self, frame: bytes, sender: int) -> None:
        if self.phase != Phase.ENDED:
            self._world.inject(frame, sender)

    def _on_entry(self, entry: Entry) -> None:
        if isinstance(entry.what, Adopted) and entry.what.standing != Standing.GONE:
            contact = self.fleet.contacts[entry.uav_id]
            contact.plan, contact.standing = entry.what.trajectory, entry.what.standing
            contact.planned_s = self.epoch_s + entry.t_s
        self.recorder.show(entry)

    def _on_frame(self, t_s: float, sender: int, frame: bytes) -> None:
        self._count(frame)
        if sender != GROUND_ID:
            return
        self.recorder.sent(self.now_s, frame)
        part = decode(frame, self._world.authenticator, self.now_s)
        if self.radio and isinstance(part, TaskPart) and not self.fleet.contacts[part.target].local:
            self.radio.offer(frame, part)  # a scripted task for a remote aircraft

    def _count(self, frame: bytes) -> None:
        self._recent_frames.append((self.t_s, len(frame) + self.setup.field.radio.overhead_bytes))

    def _on_ground_hears(self, t_s: float, frame: bytes) -> None:
        """Only frames that survive the simulated channel are relayed, so real aircraft see virtual faults too."""
        message = decode(frame, self._world.authenticator, self.epoch_s + t_s)
        if isinstance(message, NeighbourReport):  # it describes the simulated channel
            return
        is_relayed = relay_mark(frame) is not None
        is_virtual = not isinstance(message, TaskPart) and message.sender in self._world.members
        may_be_a_copy = is_relayed or isinstance(message, Inform)  # a goodbye is repeated in the same bytes
        if self.radio and (is_virtual or not is_relayed) and (not may_be_a_copy or self.radio.is_unsent(frame)):
            self.radio.offer(original(frame), message)
        if isinstance(message, ClearanceMessage):
            self.fleet.hear_clearance(message)
        elif is_virtual and not isinstance(message, TaskPart):
            self.fleet.hear(self.epoch_s + t_s, message, is_relayed=is_relayed)
            if isinstance(message, Status):
                self.orders.hear(message)

    def _on_radio(self, frame: bytes, message: Message | ClearanceMessage) -> None:
        self.recorder.heard(self.now_s, frame)
        self._count(frame)
        self._inject(frame, GROUND_ID if isinstance(message, TaskPart) else message.sender)
        if isinstance(message, TaskPart):
            if message.task.order == Order.GO and self.phase == Phase.STAGING:  # from another station
                self.go()
        elif isinstance(message, ClearanceMessage):
            self.fleet.hear_clearance(message)
        elif (contact := self.fleet.contacts.get(message.sender)) and contact.local:
            contact.duplicate_id_s = self.now_s
        elif self.fleet.hear(self.now_s, message, is_relayed=relay_mark(frame) is not None) and isinstance(
            message, Status
        ):
            if self.fleet.contacts[message.sender].plan:  # skip parked aircraft, whose zones overlap
                self.recorder.fix(message)
            self._world.tasker.heard(message)
            self.orders.hear(message)
            if len((contact := self.fleet.contacts[message.sender]).statuses) == 1:
                self._notice_if_under_way(contact)
                self._record_kept_mission(contact)

    def _record_kept_mission(self, one: Contact) -> None:
        """An aircraft keeps a mission from an earlier exercise, and this one's report must judge it by that."""
        events, mission = self.virtual.operator_events, self.routes.missions.get(one.job.route_check)
        recorded = any(isinstance(event, TaskEvent) and event.uav == one.id for event in events)
        if mission and not recorded and not self.over:
            events.append(mission.as_event(self.t_s, one.id))

    def _notice_if_under_way(self, one: Contact) -> None:
        """A station that finds the fleet in mid-task must not ask for staging. It starts nothing by itself."""
        status = one.status
        if self.phase != Phase.STAGING or one.id in self.orders.last or status is None:
            return
        idle = status.progress == Progress.ARRIVED or status.job.held or one.flown_by == FlownBy.NOBODY
        if one.start and not idle and not one.bound_for_start:
            self.phase = Phase.FLYING
            self.say(f"{one.name} is already under way, and keeps its job. Go sets off those that wait.", Level.WARNING)

    def _answered(self, sent: SentOrder) -> None:
        contact = self.fleet.contacts[sent.uav_id]
        if not contact.local or sent.status == "unanswered":  # virtual agents report other answers themselves
            level = Level.INFO if sent.status == "accepted" else Level.WARNING
            self.say(f"Order '{sent.what}' to {contact.name}: {sent.status}{sent.reason and ', '}{sent.reason}", level)
        if sent.status == "accepted" and not self.over and (event := self._as_event(sent, contact)):
            self.virtual.operator_events.append(event)

    def _as_event(self, sent: SentOrder, contact: Contact) -> TaskEvent | None:
        """The report measures arrival and coverage against the last job that each aircraft was given."""
        task, t_s = sent.task, sent.task.number / TASK_NUMBERS_PER_S - self.epoch_s
        if task.order == Order.MISSION:
            return unpack_mission(task.body).as_event(t_s, contact.id)
        if task.waypoints:
            return route_event(task, t_s, contact.id)
        if task.order == Order.STAGE and contact.start and self.go_s is not None:
            return TaskEvent(t_s, contact.id, contact.start)
        given = [one for one in self.virtual.operator_events if isinstance(one, TaskEvent) and one.uav == contact.id]
        left_a_task = task.drops_task or (given and given[-1].follow is None)
        if task.order == Order.GO and left_a_task and not contact.job.diverted:
            own_route = self.routes.drawn(contact)
            return TaskEvent(t_s, contact.id, own_route[-1] if own_route else contact.goal) if contact.goal else None
        return None
