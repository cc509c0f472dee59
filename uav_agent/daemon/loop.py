"""The main loop: links in, agent, links out. Nothing here waits for a disk, a port or the planner."""

import itertools
import logging
import os
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

from msgspec import Struct

from autopilot.bridge import Bridge, Severity
from autopilot.state import Control, OwnState, TrafficReport
from autopilot.stored import Stored
from planner.errors import InputError
from radio.authentication import Authenticator
from radio.frames import is_grants
from radio.messages import Standing
from radio.payloads import can_carry
from uav_agent.agent import Agent
from uav_agent.daemon.frame_queue import FrameQueue
from uav_agent.daemon.searcher import Searcher
from uav_agent.daemon.state_file import StateFile
from uav_agent.daemon.task_protocol import Answer, AskSetup, AskState, Request
from uav_agent.daemon.task_socket import TaskSocket
from uav_agent.daemon.watchdog import Watchdog
from uav_agent.events import (
    TICK_S,
    Actuate,
    Adopted,
    Command,
    Downloaded,
    Event,
    FlyToHere,
    Heard,
    Level,
    Notice,
    OnboardTask,
    Planned,
    Save,
    Search,
    Send,
    Sensed,
    Spotted,
    Steer,
    Stopping,
    Tick,
)
from uav_agent.field import Field
from uav_agent.flight_log import Recorder
from uav_agent.links import open_radio

log = logging.getLogger(__name__)

# A daemon that was away for longer cannot know what the pilot has done meanwhile. The state is saved every 30 s.
_RESUME_WITHIN_S = 90.0
_MOST_UNSAVED_GRANTS = 4
_CLOCK_LAG_S = 5e-5  # our estimate of GPS time runs a little slow, and waking early would mean waking twice

_LEVELS = {
    Level.INFO: (logging.INFO, Severity.INFO),
    Level.WARNING: (logging.WARNING, Severity.WARNING),
    Level.ALARM: (logging.ERROR, Severity.CRITICAL),
}


class Setup(Struct, frozen=True, kw_only=True):
    field: Field
    uav_id: int
    autopilot_url: str
    radio_url: str
    log_dir: Path
    state_dir: Path
    seed: int | None = None
    speedup: float | None = None  # of a simulated autopilot
    task_socket: Path | None = None
    task_group: str | None = None


class _Run(Struct):
    """One life of the agent, on one unbroken stretch of GPS time."""

    agent: Agent
    recorder: Recorder
    t_s: float
    next_tick_s: float
    clock_steps: int
    autopilot_restarts: int
    unheard: list[Heard] = []  # frames that go to the agent before its next event
    stored: Stored | None = None  # what the agent has been told of


class Daemon:
    def __init__(self, setup: Setup, key: bytes, signing_key: bytes | None = None) -> None:
        field, origin = setup.field, setup.field.field.origin
        self._setup = setup
        self._authenticator = Authenticator(key, origin)
        self._watchdog = Watchdog()
        self._run: _Run | None = None
        self._pilot_thinks_radio_up = True
        self._pilot_thinks_disk_stuck = False
        self._binding_save = 0
        self._unsaved_grants: deque[tuple[int, bytes]] = deque(maxlen=_MOST_UNSAVED_GRANTS)  # and the save each awaits
        self._poll_wall_s = 0.0  # when the next full turn is due; it sets the next three as well
        self._autopilot_port: int | None = None
        self._listening = True
        self._refusal: str | None = None
        Recorder.prepare()  # on a small computer it takes longer than the loop may pause
        with ExitStack() as stack:  # closed in reverse, so the last frames leave before anything slow is waited for
            self._heard = stack.enter_context(closing(FrameQueue()))
            self._searcher = stack.enter_context(closing(Searcher(field.planner, self._heard.wake)))
            self._tasks = None
            if setup.task_socket:
                tasks = TaskSocket(setup.task_socket, setup.task_group, self._heard.wake)
                self._tasks = stack.enter_context(closing(tasks))
            self._state_file = stack.enter_context(
                closing(StateFile(setup.state_dir, field, setup.uav_id, self._heard.wake))
            )
            stack.callback(self._end_run)
            limits = field.uav_with_id(setup.uav_id).limits
            bridge = Bridge(
                setup.autopilot_url,
                setup.uav_id,
                origin,
                limits,
                airspace=field.field,
                signing_key=signing_key,
                speedup=setup.speedup,
                in_range=can_carry,
            )
            self._bridge = stack.enter_context(bridge)
            radio = open_radio(setup.radio_url, self._heard.put, setup.uav_id, bridge, signing_key, polled=True)
            self._radio = stack.enter_context(radio)
            self._resources = stack.pop_all()

    def serve(self, should_stop: Callable[[], bool]) -> None:
        """Runs until told to stop. Whatever crashes the agent or the planner is raised, for systemd to restart."""
        log.info("UAV %d is waiting for its autopilot and GPS time", self._setup.uav_id)
        with self._resources:
            readable: list[int] = []
            while not should_stop():
                try:
                    self._turn(readable)
                except InputError as error:  # as the user's mistake, it would end with a status that forbids a restart
                    raise RuntimeError(f"the agent failed: {error}") from error
                if self._refusal:
                    raise InputError(f"{self._setup.autopilot_url}: {self._refusal}")
                readable = self._wait()
            self._watchdog.stopping()
            if self._run:
                self._handle(self._run, Stopping(max(self._bridge.now_s() or 0.0, self._run.t_s)))
        log.info("stopped")

    def _turn(self, readable: list[int]) -> None:
        """Most turns only note the arrival of a radio frame or of a report, or send a frame in its slot.

        Waking up costs more than the work does, as the caches are cold. So what can wait is done with the next tick.
        """
        if self._unsaved_grants:
            self._send_saved_grants()
        run, now_s = self._run, self._bridge.now_s()
        is_due = run is None or time.monotonic() >= self._poll_wall_s
        if not is_due and self._autopilot_port in readable:
            is_due = self._radio.fileno() == self._autopilot_port or self._bridge.read_ahead()
            self._listening = is_due or self._bridge.listening()
        if is_due or run is None or now_s is None or now_s < run.t_s:
            self._full_turn()
            return
        if now_s >= run.agent.send_at_s:  # before the frames heard, since a slot is little wider than its frame
            self._handle(run, Tick(now_s))
        if self._radio.fileno() in readable:
            self._radio.poll()
        self._take_inputs(run, now_s)

    def _wait(self) -> list[int]:
        """By the wall clock, which a simulated autopilot may outrun."""
        until_wall_s = self._poll_wall_s
        run = self._run
        if run and run.agent.send_at_s < run.next_tick_s and (now_s := self._bridge.now_s()) is not None:
            in_s = (run.agent.send_at_s - now_s) / self._bridge.clock_rate
            until_wall_s = min(until_wall_s, time.monotonic() + in_s + _CLOCK_LAG_S)
        descriptors = [] if (radio_port := self._radio.fileno()) is None else [radio_port]
        if self._listening and (autopilot_port := self._bridge.fileno()) is not None:
            descriptors.append(autopilot_port)
        return self._heard.wait(until_wall_s - time.monotonic(), descriptors)

    def _full_turn(self) -> None:
        traffic = self._bridge.poll()
        self._radio.poll()
        now_s = self._bridge.now_s()
        if (run := self._renewed_run(now_s)) and now_s is not None:
            self._follow_autopilot(run, now_s, traffic)
            self._take_inputs(run, now_s)
        else:
            self._heard.take()  # with no agent to hear them, they would only grow stale
        bridge = self._bridge
        self._refusal, self._autopilot_port, self._listening = bridge.refusal, bridge.fileno(), bridge.listening()
        self._poll_wall_s = time.monotonic() + self._until_poll_s()
        self._watchdog.feed(self._status)

    def _renewed_run(self, now_s: float | None) -> _Run | None:
        if self._tasks and (now_s is None or not self._run):
            self._tasks.serve(lambda _: Answer(unavailable="the agent is waiting for its autopilot and GPS time"))
        if self._run and (cause := self._why_start_again(self._run, now_s)):
            log.warning("%s: starting the agent again", cause)
            self._handle(self._run, Stopping(self._run.t_s))  # it saves its task, and has the peers give way
            self._end_run()
        if now_s is not None and not self._run and (state := self._bridge.state_at(now_s)):
            self._run = self._begin_run(now_s, state)
        return self._run

    def _follow_autopilot(self, run: _Run, now_s: float, traffic: list[TrafficReport]) -> None:
        if (missions := self._bridge.missions) and missions.stored and missions.stored is not run.stored:
            run.stored = missions.stored
            self._handle(run, Downloaded(now_s, run.stored))
        if now_s >= run.next_tick_s:
            state = self._bridge.state_at(now_s)
            self._handle(run, Sensed(now_s, state) if state else Tick(now_s))
            run.next_tick_s = max(run.next_tick_s + TICK_S, now_s + TICK_S / 2)
            self._tell_pilot_of_radio()
            self._tell_pilot_of_disk()
        elif now_s >= run.agent.send_at_s:
            self._handle(run, Tick(now_s))
        if place := self._bridge.take_fly_to_here():
            self._handle(run, FlyToHere(now_s, place))
        for report in traffic:
            self._handle(run, Spotted(now_s, report))

    def _take_inputs(self, run: _Run, now_s: float) -> None:
        if answer := self._searcher.answer():
            self._handle(run, Planned(now_s, *answer))
        if self._tasks and self._tasks.waiting:
            self._tasks.serve(lambda request: self._answer(run, now_s, request))
        for frame in self._heard.take():
            if run.agent.can_wait(frame):
                run.unheard.append(Heard(now_s, frame))
                run.t_s = now_s
            else:
                self._handle(run, Heard(now_s, frame))

    def _answer(self, run: _Run, now_s: float, request: Request) -> Answer:
        if isinstance(request, AskSetup):
            field = self._setup.field
            return Answer(origin=field.field.origin, airframe=field.uav_with_id(self._setup.uav_id).limits)
        if isinstance(request, AskState):
            state = run.agent.report(now_s)
            return Answer(state=state, unavailable=None if state else "the autopilot has not reported a position yet")
        commands = self._handle(run, OnboardTask(now_s, request.as_task()))
        refusals = (one.text for one in commands if isinstance(one, Notice) and one.topic == "task-refused")
        return Answer(refusal=next(refusals, None))

    def _why_start_again(self, run: _Run, now_s: float | None) -> str | None:
        if now_s is None or now_s < run.t_s or self._bridge.clock.steps != run.clock_steps:
            return "the autopilot's clock has jumped"
        if self._bridge.telemetry.restarts != run.autopilot_restarts and (state := self._bridge.state_at(now_s)):
            run.autopilot_restarts = self._bridge.telemetry.restarts
            if state.control is Control.GROUNDED:  # an order from before a change of battery is not for this flight
                return "the autopilot has been switched off and on"
        return None

    def _until_poll_s(self) -> float:
        now_s = self._bridge.now_s()
        if not self._run or now_s is None:
            return TICK_S
        due_in_s = min(self._run.next_tick_s - now_s, self._bridge.due_in_s())
        return min(due_in_s / self._bridge.clock_rate, TICK_S) + _CLOCK_LAG_S

    def _begin_run(self, now_s: float, state: OwnState) -> _Run:
        setup = self._setup
        seed = secrets.randbits(31) if setup.seed is None else setup.seed
        saved = self._state_file.load(now_s, flying=state.control is not Control.GROUNDED)
        if saved and saved.engaged and now_s - saved.saved_s < _RESUME_WITHIN_S:
            self._bridge.resume()
        path = _new_log_path(setup.log_dir, setup.uav_id, now_s)
        log.info("agent started at %s GPS time, recording to %s", f"{_utc(now_s):%Y-%m-%d %H:%M:%S}", path)
        recorder = Recorder(path, setup.field, setup.uav_id, live=True)
        recorder.start(seed, saved)
        agent = Agent(setup.field, setup.uav_id, self._authenticator, seed, saved)
        return _Run(agent, recorder, now_s, now_s, self._bridge.clock.steps, self._bridge.telemetry.restarts)

    def _end_run(self) -> None:
        self._searcher.forget()
        if self._run:
            self._run.recorder.close()
        self._run = None

    def _handle(self, run: _Run, event: Event) -> list[Command]:
        if run.unheard:
            unheard, run.unheard = run.unheard, []
            for heard in unheard:
                self._handle(run, heard)
        run.t_s = event.t_s
        commands: list[Command] = []
        try:
            commands = run.agent.handle(event)
            for command in commands:
                self._obey(command)
        finally:  # an event that crashes the agent is the one most needed in the log
            run.recorder.write(event, commands)
        return commands

    def _obey(self, command: Command) -> None:
        match command:
            case Steer(setpoint):
                self._bridge.steer(setpoint)
            case Actuate(action):
                self._bridge.actuate(action.command, action.params)
            case Send(frame) if is_grants(frame):
                self._unsaved_grants.append((self._binding_save, frame))
                self._send_saved_grants()
            case Send(frame):
                self._radio.send(frame)
            case Search():
                self._searcher.ask(command, self._bridge.clock_rate)
            case Save(state, binding):
                self._state_file.save(state)
                self._binding_save = self._state_file.saves_asked if binding else self._binding_save
            case Notice(level, _, text):
                log.log(_LEVELS[level][0], "%s", text)
                self._bridge.say(text, _LEVELS[level][1])
            case Adopted(_, Standing.NORMAL, cause, peer_id):
                giving_way = f", giving way to UAV {peer_id}" if peer_id else ""
                log.info("new plan: %s%s", cause.name.lower().replace("_", " "), giving_way)

    def _send_saved_grants(self) -> None:
        """A grant that a restart could make us forget is never sent."""
        while self._unsaved_grants and self._unsaved_grants[0][0] <= self._state_file.saves_done:
            self._radio.send(self._unsaved_grants.popleft()[1])

    def _tell_pilot_of_radio(self) -> None:
        up = self._radio.up or not self._radio.fault
        if up != self._pilot_thinks_radio_up:
            self._pilot_thinks_radio_up = up
            if up:
                self._bridge.say("Fleet radio is back", Severity.INFO)
            else:
                self._bridge.say("Fleet radio is down: peers unheard", Severity.CRITICAL)

    def _tell_pilot_of_disk(self) -> None:
        """Grants wait for the disk, so the fleet may come to a halt with nothing else to show why."""
        if (stuck := self._state_file.is_stuck) != self._pilot_thinks_disk_stuck:
            self._pilot_thinks_disk_stuck = stuck
            if stuck:
                self._obey(Notice(Level.ALARM, "disk-stuck", "Disk is stuck: no clearances are granted"))
            else:
                self._obey(Notice(Level.INFO, "disk-back", "Disk answers again"))

    def _status(self) -> str:
        autopilot = "no autopilot" if not self._bridge.connected else "running" if self._run else "waiting for GPS"
        return f"{autopilot}; radio: {self._radio.problem or 'up'}"


def _new_log_path(directory: Path, uav_id: int, now_s: float) -> Path:
    stem = f"uav-{uav_id}-{_utc(now_s):%Y%m%dT%H%M%SZ}"
    names = (f"{stem}.mcap" if count == 1 else f"{stem}_{count}.mcap" for count in itertools.count(1))
    # Unlike Path.exists, os.path.lexists does not raise for a directory that cannot be read.
    return next(directory / name for name in names if not os.path.lexists(directory / name))


def _utc(t_s: float) -> datetime:
    return datetime.fromtimestamp(t_s, UTC)
