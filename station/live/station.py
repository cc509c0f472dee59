"""The station's own thread: it runs the exercise's clock, takes the operator's actions, and publishes snapshots.

Other threads only read `snapshot` and call `submit`, so nothing that a browser does can slow the exercise.
"""

import itertools
import queue
import secrets
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from radio.messages import Order, Task
from station.drawing import Json, airspace_shape, bounds_around
from station.live import actions, operator_commands, snapshot
from station.live.actions import Action, Refused
from station.live.alarms import station_alerts
from station.live.exercise import Exercise, Phase
from station.live.ground_radio import GOODBYE_S, GroundRadio
from station.live.restart import Continuity
from station.live.setup import StationSetup
from station.live.tracking import FleetTracker
from station.outputs import verdict, write_outputs
from station.wording import Names
from uav_agent.events import TICK_S
from uav_agent.field.schema import Uav

_REHEARSAL_NOTE = "This was a rehearsal: the aircraft marked REAL were simulated."
_PERIOD_S = 0.05
_LONGEST_BUSY_S = 0.1  # after simulating for this long it serves the page, even if it has not caught up


class Station:
    def __init__(self, setup: StationSetup, announce: Callable[[str], None] = lambda line: None) -> None:
        """`announce` prints a line in the terminal."""
        self.field = setup.field
        self.report: Path | None = None
        self._setup = setup
        self._announce = announce
        self._radio = GroundRadio(setup, setup.radio_url) if setup.radio_url else None
        self._requests: queue.SimpleQueue[tuple[Action, Future[str]] | None] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._writer = ThreadPoolExecutor(1, "outputs")
        self._writing: Future[None] | None = None
        self._cursor = itertools.count(1)
        self._speed = setup.speedup
        self._continuity = Continuity(setup, announce)
        self._begin()
        self.snapshot = snapshot.before_the_start(self._head(), self._expected)

    def describe(self) -> Json:
        field = self.field
        places = [at for uav in field.uav for at in (uav.start.position, *uav.route, uav.goal)]
        margin_m = 2 * max(uav.zone.radius_m for uav in field.uav) + 50
        return {
            "name": field.name,
            "origin": field.field.origin,
            "airspace": airspace_shape(field),
            "bounds": bounds_around(((at.east_m, at.north_m) for at in places), margin_m),
            "fixed_altitude": field.planner.fixed_altitude,
        }

    def uav_with_id(self, uav_id: int) -> Uav:
        """Of the field file, or added since. Any thread may call this. Raises Refused."""
        field = self._exercise.virtual.world.field if self._exercise else self.field
        if not any(uav.id == uav_id for uav in field.uav):
            raise Refused(f"There is no aircraft with id {uav_id} in the field.")
        return field.uav_with_id(uav_id)

    def submit(self, action: Action) -> Future[str]:
        """The future gives a sentence on what was done, or raises Refused or Unconfirmed."""
        done: Future[str] = Future()
        self._requests.put((action, done))
        return done

    def prepare(self) -> None:
        """Sets the first exercise up, so that the first client finds it there."""
        self._step()

    def stop(self) -> None:
        self._stopping.set()
        self._requests.put(None)

    def run(self) -> None:
        """Runs until `stop`, and then writes the outputs. Stopping sends no order to real aircraft."""
        try:
            turns = itertools.cycle((True, False))
            while not self._stopping.is_set():
                began_s = time.monotonic()
                self._step(publish=next(turns))  # publish at half the rate at which the radio is served
                self._handle_request(max(0.0, began_s + _PERIOD_S - time.monotonic()))
            if self._exercise and not self._exercise.over:
                flying_on = any(one.plan and not one.local for one in self._exercise.fleet.flying)
                self._continuity.save(self._exercise, "stopped" if flying_on and not self._setup.rehearsal else "ended")
                self._end(self._exercise)
            while self._exercise and self._exercise.phase == Phase.ENDING:
                time.sleep(_PERIOD_S)
                self._step()
        finally:
            if self._exercise:
                self._exercise.close()
            if self._radio:
                self._radio.close()
            self._writer.shutdown()
            self._continuity.close()

    def _begin(self) -> None:
        self._run = secrets.token_hex(4)
        self._exercise: Exercise | None = None
        self._expected = FleetTracker(self._setup, Names(self.field), lambda *_: None)
        self._paused = False
        self._stepped_s = time.monotonic()
        self._ends_s = 0.0
        self.report = None
        if self._radio:
            self._radio.reset()

    def _step(self, publish: bool = True) -> None:
        wall_s, radio = time.monotonic(), self._radio
        elapsed_s, self._stepped_s = wall_s - self._stepped_s, wall_s
        now_s = radio.now_s() if radio else time.time()
        if now_s is None:
            assert radio is not None
            radio.listen(None)
            head = self._head() | {"alarms": list(station_alerts(self._setup, radio))}
            self.snapshot = snapshot.before_the_start(head, self._expected)
            return
        exercise = self._exercise = self._exercise or self._open_exercise(now_s)
        # Without a radio there is no outside clock to follow, so a slow computer just slows the exercise.
        wanted_s = now_s - exercise.epoch_s if radio else exercise.t_s + elapsed_s * self._rate
        while exercise.t_s < wanted_s and time.monotonic() < wall_s + _LONGEST_BUSY_S:
            exercise.advance_to(min(wanted_s, exercise.t_s + TICK_S))
        if exercise.phase == Phase.ENDING and (not radio or exercise.t_s >= self._ends_s):
            exercise.close()
            self._writing = self._writer.submit(self._write, exercise)
        self._continuity.save_if_due(exercise)
        if not publish:
            return
        exercise.review_alerts()
        behind_s = (wanted_s - exercise.t_s) / self._speed if radio else 0.0
        self.snapshot = snapshot.of_exercise(self._head(), exercise, self.snapshot, wall_s - behind_s)

    def _open_exercise(self, now_s: float) -> Exercise:
        if exercise := self._continuity.take_up(now_s, self._radio):
            self._announce(f"Taking up the unfinished exercise in {exercise.directory}")
        else:
            exercise = Exercise(self._setup, now_s, _new_directory(self._setup.out_dir, now_s), self._radio)
            self._announce(f"Recording in {exercise.directory}")
        for mission in self._continuity.missions:  # an aircraft keeps one from an earlier exercise
            exercise.routes.learn(mission)
        self._continuity.missions = exercise.routes.missions.values()
        return exercise

    @property
    def _rate(self) -> float:
        """Seconds of exercise time per second of real time."""
        exercise = self._exercise
        if exercise is None or self._paused:
            return 0.0
        return self._speed if self._radio or not (exercise.over or exercise.phase == Phase.READY) else 0.0

    def _head(self) -> Json:
        phase = self._exercise.phase if self._exercise else Phase.WAITING
        link, rehearsal = self._radio and self._radio.link, self._setup.rehearsal is not None
        radio_text = f"The radio is {'up' if link.up else 'DOWN'}" if link else "No radio: every aircraft is virtual"
        writing = self._writing is not None and not self._writing.done()
        return {
            "run": f"{self._run}-{int(phase != Phase.WAITING)}",
            "cursor": next(self._cursor),
            "phase": Phase.ENDING if writing else phase,
            "paused": self._paused or phase == Phase.READY,
            "speed": self._speed,
            "rate": self._rate,
            "real_time": self._radio is not None,
            "link": "REHEARSAL: the real aircraft are simulated" if rehearsal else radio_text,
            "rehearsal": rehearsal,
            "radio": link and link.description,
            "report": self.report is not None,
            "out_dir": self._exercise and str(self._exercise.directory),
        }

    def _handle_request(self, timeout_s: float) -> None:
        try:
            request = self._requests.get(timeout=timeout_s)
        except queue.Empty:
            return
        if request is None or not request[1].set_running_or_notify_cancel():
            return
        action, done = request
        try:
            message = self._apply(action)
        except Exception as error:  # report it to the sender; one failed action must not end the exercise
            done.set_exception(error)
        else:
            self._step()  # publish first, so that the state already shows the action when the answer arrives
            done.set_result(message)

    def _apply(self, action: Action) -> str:
        exercise = self._exercise
        if exercise is None:
            raise Refused("The station has not heard the fleet yet, and does not know its time.")
        if isinstance(action, actions.New):
            if self.snapshot.head["phase"] != Phase.ENDED:
                raise Refused("End this exercise first.")
            self._begin()
            return "A new exercise has begun."
        # Real aircraft are still flying after the end, so they can still be held or tasked.
        if exercise.over and not isinstance(action, actions.HoldPosition | actions.AssignTask):
            raise Refused("This exercise has ended. Begin a new one.")
        if isinstance(action, actions.ClockAction) and not self._is_for_aircraft(exercise, action):
            return self._set_clock(action)
        if isinstance(action, actions.End):
            remote = [one for one in exercise.fleet.flying if not one.local]
            operator_commands.confirm(action, remote, "hold, and end the exercise")
            for one in remote:
                exercise.order(one.id, Task(0, Order.HOLD))
            self._continuity.save(exercise, "ended")
            self._end(exercise)
            return f"Ended. The outputs go to {exercise.directory}."
        if isinstance(action, actions.OrderAction):
            done = operator_commands.give_order(exercise, action)
        else:
            assert isinstance(action, actions.VirtualAction)
            done = operator_commands.change_virtual(exercise, action)
        for line in done.splitlines():
            exercise.say(line)
        self._continuity.save(exercise)
        return done

    def _is_for_aircraft(self, exercise: Exercise, action: actions.ClockAction) -> bool:
        """A bare `resume` restarts a paused clock. Otherwise it is for the aircraft, if any is held."""
        if not isinstance(action, actions.Resume):
            return False
        named = action.uav is not None or action.all or self._radio is not None
        return named or (not self._paused and bool(operator_commands.held(exercise)))

    def _set_clock(self, action: actions.ClockAction) -> str:
        if self._radio:
            raise Refused("The station is on a radio, so it keeps the fleet's time.")
        if isinstance(action, actions.SetSpeed):
            self._speed = action.factor
            return f"Running at {action.factor:g} times real time."
        self._paused = isinstance(action, actions.Pause)
        return "Paused." if self._paused else "Running."

    def _end(self, exercise: Exercise) -> None:
        self._ends_s = exercise.t_s + GOODBYE_S
        exercise.phase = Phase.ENDING
        exercise.virtual.say_goodbye()

    def _write(self, exercise: Exercise) -> None:
        record = exercise.record()
        if not any(len(track) for track in record.tracks.values()):
            shutil.rmtree(exercise.directory, ignore_errors=True)
            self._announce("Nothing flew, so nothing is kept.")
            return
        kinds = {one.id: one.kind for one in list(exercise.fleet.contacts.values())}
        try:
            notes = [_REHEARSAL_NOTE] if self._setup.rehearsal else []
            summary = write_outputs(record, exercise.directory, kinds=kinds, notes=notes, tiles=self._setup.tiles)
        except Exception as error:  # nothing waits for this thread, so the error must be reported here
            self._announce(f"The outputs could not be written: {error}. `uav-station replay` makes them from the logs.")
            return
        self.report = exercise.directory / "report.html"
        for line in [*verdict(record, summary), f"Written to {exercise.directory}"]:
            self._announce(line)


def _new_directory(parent: Path, now_s: float) -> Path:
    """Creates a directory named after the fleet's time. An earlier exercise's is never reused."""
    stamp = datetime.fromtimestamp(now_s, UTC).strftime("%Y%m%d-%H%M%SZ")
    names = (parent / (f"{stamp}-{count}" if count > 1 else stamp) for count in itertools.count(1))
    directory = next(name for name in names if not name.exists())
    (directory / "logs").mkdir(parents=True)
    return directory
