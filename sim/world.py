"""An exercise as a seeded discrete-event simulation. Agents learn of each other through radio bytes alone."""

import contextlib
import gc
import heapq
import itertools
import math
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from msgspec.structs import replace

from autopilot.state import Control
from planner import Outcome
from radio.authentication import Authenticator
from radio.frames import relay_mark
from radio.messages import GROUND_ID, Order
from sim.channel import Arrival, Channel, Places
from sim.computer import start_search, took_s
from sim.intruders import REPORT_EVERY_S, Intruders
from sim.member import Member, Recorders
from sim.protection import ClearanceCheck
from sim.record import Entry, FlightRecord, Track
from sim.script import Script
from uav_agent import events
from uav_agent.agent import Agent
from uav_agent.events import TICK_S
from uav_agent.field.schema import Field, FieldEvent, GustEvent, RadioSettings, StartPose, Uav, WindSettings
from uav_agent.flight_log import ExerciseLogs
from uav_agent.ground_node import GroundNode

EPOCH_S = 1_767_268_800.0  # noon UTC on 1 January 2026: simulated time needs some date, and a seed needs a fixed one
_STAGING_S = 60.0
_GOODBYE_REPEATS = 10
_GOODBYE_FRESH_S = 3.5  # peers would drop an older frame as stale
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class World:
    """Times count from `epoch_s`. The field's events count from the order to go, which a staged field waits for."""

    def __init__(
        self,
        field: Field,
        seed: int,
        *,
        epoch_s: float = EPOCH_S,
        start_s: float = 0.0,
        key: bytes | None = None,
        recorders: Recorders | None = None,
        intruder_tracks: Mapping[int, Track] | None = None,
        simulated: Collection[int] | None = None,
        searcher: Executor | None = None,
    ) -> None:
        """A `searcher` runs the searches beside the flight, for a world that must keep pace with real aircraft."""
        self._searcher = searcher
        self.field = field
        self.seed = seed
        self.epoch_s = epoch_s
        self.t_s = start_s
        self.authenticator = Authenticator(key or b"simulated fleet", field.field.origin)
        self._ground = GroundNode(field, self.authenticator)
        self._ground_wakes_at_s = math.inf
        self._places: Places | None = None
        self.tasker = self._ground.tasker
        self.members: dict[int, Member] = {}
        self.on_frame: Callable[[float, int, bytes], None] | None = None  # all that a member or the ground sends
        self.on_ground_hears: Callable[[float, bytes], None] | None = None
        self.on_entry: Callable[[Entry], None] | None = None
        self._recorders = recorders
        self._channel = Channel(field.radio, Random(f"{seed} channel"))
        self._script = Script(self, self._channel, self.tasker, epoch_s)
        self._intruders = Intruders(field, intruder_tracks or {}, Random(f"{seed} intruders"))
        self._go_s: float | None = None
        self._tick = round(start_s / TICK_S)
        self._queue: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._tracks: dict[int, array[float]] = {}
        self._clearances = ClearanceCheck()
        self._entries: list[Entry] = []
        self._frames: list[tuple[float, int, int]] = []
        self._relayed_s: list[float] = []
        self._simulated = [uav for uav in field.uav if simulated is None or uav.id in simulated]
        for uav in self._simulated:
            if not uav.joins_at_s:
                self.add(uav)
        if not field.staged:
            self.start_events()

    @property
    def intruders_until_s(self) -> float:
        return max((float(track[-1, 0]) for track in self._intruders.tracks.values()), default=0.0)

    def start_events(self) -> None:
        """The order to go has been given: the field's events, late joiners and intruders count from now."""
        if self._go_s is None:
            self._go_s = self.t_s
            for uav in self._simulated:
                if uav.joins_at_s:
                    self.at(self.t_s + uav.joins_at_s, self.add, uav)
            for event in self.field.event:
                self.at(self.t_s + event.at_s, self.apply, event)

    def resume_events(self, go_s: float) -> None:
        """For a new world that takes over from one that was told to go at `go_s`. Past events are not repeated."""
        self._queue.clear()
        self._go_s = go_s
        for event in self.field.event:
            if go_s + event.at_s > self.t_s:
                self.at(go_s + event.at_s, self.apply, event)

    def advance_to(self, t_s: float) -> None:
        queue = self._queue
        while (tick_s := self._tick * TICK_S) <= t_s + 1e-9:
            while queue and queue[0][0] <= tick_s + 1e-9:
                due_s, _, action, arguments = heapq.heappop(queue)
                self.t_s = max(self.t_s, min(due_s, tick_s))
                action(*arguments)
            self.t_s = tick_s
            self._step()
            self._tick += 1

    def add(self, uav: Uav, pose: StartPose | None = None, saved: events.SavedState | None = None) -> None:
        if uav not in self.field.uav:
            self.field = replace(self.field, uav=(*(known for known in self.field.uav if known.id != uav.id), uav))
        self.members[uav.id] = Member(
            self.field, uav, self.seed, self.epoch_s, self.authenticator, self._recorders, pose, saved
        )
        self._ground.outbox.slots.enrol([uav.id])
        self._tracks.setdefault(uav.id, array("d"))

    def remove(self, uav_id: int) -> None:
        """It lands on the spot, and says goodbye. Like a landed aircraft, it repeats that, since frames get lost."""
        member = self.members[uav_id]
        self._tell(member, events.Sensed(member.clock_s + self.t_s, replace(member.sense(), control=Control.GROUNDED)))
        commands = member.tell(events.Stopping(member.clock_s + self.t_s))
        self._obey(member, commands)
        if goodbyes := [command.frame for command in commands if isinstance(command, events.Send)]:
            random = Random(f"{self.seed} goodbye {uav_id}")
            for _ in range(_GOODBYE_REPEATS):
                self.at(self.t_s + random.uniform(0.0, _GOODBYE_FRESH_S), self._send, uav_id, goodbyes[-1])
        del self.members[uav_id]
        self._clearances.drop(uav_id)
        self.tasker.cancel(uav_id)

    def set_wind(self, wind: WindSettings) -> None:
        self.field = replace(self.field, wind=wind)
        for member in self.members.values():
            member.air.set(wind)

    def set_radio(self, radio: RadioSettings) -> None:
        self._channel.settings = radio

    def apply(self, event: FieldEvent) -> None:
        """Makes it happen now, whatever its `at_s`."""
        self._script.begin(self.t_s, event)

    def schedule(self, event: FieldEvent) -> None:
        """Adds it to the field. Its `at_s` counts from the order to go, which must have been given."""
        self.field = replace(self.field, event=(*self.field.event, event))
        self.at((self._go_s or 0.0) + event.at_s, self.apply, event)

    def has(self, uav_id: int) -> bool:
        return uav_id in self.members

    def gust(self, event: GustEvent) -> None:
        self.members[event.uav].air.gust(event, self.t_s)

    def pilot(self, uav_id: int, heading_rad: float | None) -> None:
        self.members[uav_id].aircraft.fly_heading(heading_rad)

    def stop_agent(self, uav_id: int) -> None:
        self.members[uav_id].agent = None
        self._clearances.drop(uav_id)

    def start_agent(self, uav_id: int) -> None:
        if self.members[uav_id].agent is None:
            self.members[uav_id].boot()

    def leave(self, uav_id: int) -> None:
        del self.members[uav_id]
        self._clearances.drop(uav_id)

    def inject(self, frame: bytes, sender_id: int) -> None:
        """Puts a frame from outside on the simulated channel."""
        self._count(sender_id, frame)
        self._ground.hear(self.epoch_s + self.t_s, frame)
        for arrival in self._channel.pass_on(self.t_s, sender_id, frame, self.members):
            self.at(arrival.at_s, self._deliver, arrival)

    @property
    def flown_to_s(self) -> float:
        """The time of the members' aircraft, which have flown on to the next tick."""
        return self._tick * TICK_S

    def traffic_tracks(self) -> dict[int, Track]:
        """The intruders' whole tracks, on this world's time. There are none before the order to go."""
        if self._go_s is None:
            return {}
        return {number: track + np.array([self._go_s, 0, 0, 0]) for number, track in self._intruders.tracks.items()}

    def record(self) -> FlightRecord:
        flown = {number: track[track[:, 0] <= self.t_s] for number, track in self.traffic_tracks().items()}
        return FlightRecord(
            self.field,
            self.epoch_s,
            self.t_s,
            self.seed,
            {uav_id: np.array(rows).reshape(-1, 4) for uav_id, rows in sorted(self._tracks.items()) if rows},
            {number: track for number, track in flown.items() if len(track)},
            list(self._entries),
            list(self._frames),
            collided_s=list(self._channel.collided_s),
            relayed_s=list(self._relayed_s),
        )

    def at(self, t_s: float, action: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._queue, (t_s, next(self._order), action, arguments))

    def _step(self) -> None:
        t_s = self.t_s
        self._places = None
        self._ground.poll(self.epoch_s + t_s)
        self._book_ground_slot()
        spotting = self._intruders.tracks and self._tick % round(REPORT_EVERY_S / TICK_S) == 0
        for uav_id, member in self.members.items():
            aircraft = member.aircraft
            self._tracks[uav_id].extend((t_s, aircraft.east_m, aircraft.north_m, aircraft.up_m))
            self._tell(member, events.Sensed(member.clock_s + t_s, member.sense()))
            if spotting and self._go_s is not None:
                for report in self._intruders.reports(t_s - self._go_s):
                    self._tell(member, events.Spotted(member.clock_s + t_s, report))
            member.fly(t_s)

    def _tell(self, member: Member, event: events.Event) -> None:
        if commands := member.tell(event):
            self._obey(member, commands)
        if member.agent and (send_at_s := member.agent.send_at_s) < member.wakes_at_s:
            member.wakes_at_s = send_at_s
            self.at(send_at_s - member.clock_s, self._wake, member, send_at_s)

    def _obey(self, member: Member, commands: list[events.Command]) -> None:
        for command in commands:
            if isinstance(command, events.Steer):
                member.aircraft.steer(command.setpoint)
            elif isinstance(command, events.Send):
                self._send(member.uav.id, command.frame)
            elif isinstance(command, events.Actuate):
                member.actions.append((member.aircraft.position, command.action))
            elif isinstance(command, events.Search):
                self._search(member, command)
            elif isinstance(command, events.Save):
                member.saved = command.state
            elif not isinstance(command, events.Dropped):
                self._enter(member, command)
                if isinstance(command, events.Reserved):
                    for alarm in self._clearances.take(self.epoch_s + self.t_s, member.uav.id, command):
                        self._enter(member, alarm)

    def _enter(self, member: Member, what: events.Adopted | events.Reserved | events.Learned | events.Notice) -> None:
        self._entries.append(Entry(self.t_s, member.uav.id, what))
        if self.on_entry:
            self.on_entry(self._entries[-1])

    def _wake(self, member: Member, send_at_s: float) -> None:
        if member.wakes_at_s == send_at_s and self.members.get(member.uav.id) is member:
            member.wakes_at_s = math.inf
            self._tell(member, events.Tick(member.clock_s + self.t_s))

    def _book_ground_slot(self) -> None:
        if (send_at_s := self._ground.outbox.send_at_s) < self._ground_wakes_at_s:
            self._ground_wakes_at_s = send_at_s
            self.at(send_at_s - self.epoch_s, self._wake_ground)

    def _wake_ground(self) -> None:
        self._ground_wakes_at_s = math.inf
        for frame in self._ground.outbox.take(self.epoch_s + self.t_s):
            self._send(GROUND_ID, frame)
        self._book_ground_slot()

    def _search(self, member: Member, search: events.Search) -> None:
        job = start_search(search, self.field.planner.backend, self._searcher, max(1, len(self.members)))
        self.at(self.t_s, self._collect, member, member.agent, search, self.t_s, job)

    def _collect(
        self, member: Member, asker: Agent, search: events.Search, asked_s: float, job: Future[Outcome]
    ) -> None:
        """Waits for the searcher only once the whole budget has passed."""
        if job.done() or self.t_s >= asked_s + search.budget_s:
            self.at(asked_s + took_s(search, job.result()), self._answer, member, asker, search.number, job.result())
        else:
            again_s = min(self.t_s + TICK_S, asked_s + search.budget_s)
            self.at(again_s + 1e-6, self._collect, member, asker, search, asked_s, job)

    def _answer(self, member: Member, asker: Agent, number: int, outcome: Outcome) -> None:
        if member.agent is asker and self.members.get(member.uav.id) is member:
            self._tell(member, events.Planned(member.clock_s + self.t_s, number, outcome))

    def _send(self, sender_id: int, frame: bytes) -> None:
        if self._places is None and self._channel.needs_places:
            self._places = {uav_id: member.aircraft.position for uav_id, member in self.members.items()}
        self._count(sender_id, frame)
        for arrival in self._channel.send(self.t_s, sender_id, frame, [GROUND_ID, *self.members], self._places):
            self.at(arrival.at_s, self._deliver, arrival)
        if self.on_frame:
            self.on_frame(self.t_s, sender_id, frame)

    def _count(self, sender_id: int, frame: bytes) -> None:
        self._frames.append((self.t_s, sender_id, len(frame)))
        if relay_mark(frame) is not None:
            self._relayed_s.append(self.t_s)

    def _deliver(self, arrival: Arrival) -> None:
        frame, members = arrival.transmission.frame, self.members
        heard = events.Heard(self.epoch_s + self.t_s, frame)  # shared by all whose clocks are right
        for listener in self._channel.receivers(arrival):
            if member := members.get(listener):
                is_right = member.clock_s == self.epoch_s
                self._tell(member, heard if is_right else events.Heard(member.clock_s + self.t_s, frame))
            elif listener == GROUND_ID:
                self._ground_hears(frame)

    def _ground_hears(self, frame: bytes) -> None:
        if self.on_ground_hears:
            self.on_ground_hears(self.t_s, frame)
        self._ground.hear(self.epoch_s + self.t_s, frame)
        self._book_ground_slot()


def fly(
    field: Field,
    seed: int,
    *,
    log_dir: Path | None = None,
    progress: Callable[[float], None] | None = None,
    intruder_tracks: Mapping[int, Track] | None = None,
    each_second: Callable[[World], None] | None = None,
) -> FlightRecord:
    """Flies the whole exercise with every aircraft simulated. `progress` is told the time reached."""
    with _seldom_collecting(), ExerciseLogs(log_dir, field) if log_dir else contextlib.nullcontext() as logs:
        start_s = -_STAGING_S if field.staged else 0.0
        world = World(field, seed, start_s=start_s, recorders=logs, intruder_tracks=intruder_tracks)
        if field.staged:
            world.advance_to(0.0)
            world.start_events()
            for uav in field.uav:
                world.tasker.issue(world.epoch_s, uav.id, Order.GO)
        for t_s in range(1, math.ceil(field.exercise.duration_s) + 1):
            if each_second:
                each_second(world)
            world.advance_to(min(t_s, field.exercise.duration_s))
            if progress:
                progress(world.t_s)
    return world.record().since_start()


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A flight makes millions of short-lived objects and hardly a cycle, so cycles are searched for less often."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_BETWEEN_COLLECTIONS), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
