"""An exercise from start to end, and its record."""

import contextlib
import logging
import math
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from random import Random

import numpy as np

from planner.errors import InputError
from sim.intruders import Intruders
from sim.processes.agenda import Agenda
from sim.processes.errors import ExerciseFailed
from sim.processes.firmware import FirmwareBinary, assign_firmware
from sim.processes.fleet import Fleet
from sim.processes.vehicle import RIDE_COLUMNS
from sim.record import Entry, FlightRecord, Track
from uav_agent.events import TICK_S, Adopted, Learned, Notice, Reserved
from uav_agent.field.schema import Field, LeaveEvent, Uav
from uav_agent.flight_log import Step, read_log

_MOST_SPEEDUP = 20.0
_STAGE_WITHIN_S = 900.0
_STAGED_FOR_S = 10.0
_STAGED_WITHIN_M = 180.0
_STAGED_HEIGHT_M = 4.0
_OVERRUN_S = 1.0  # so that the track of an autopilot whose clock is a little behind reaches the end


def fly_processes(
    field: Field,
    seed: int,
    *,
    out_dir: Path,
    speedup: float = 1.0,
    firmware: Sequence[FirmwareBinary] = (),
    progress: Callable[[float], object] | None = None,
    intruder_tracks: Mapping[int, Track] | None = None,
) -> FlightRecord:
    """Flies `field` with one `uav-agent run` process for each aircraft, and leaves their logs in `out_dir`/logs.

    An aircraft of role "sitl" flies on the autopilot at its `autopilot` URL, or else on `firmware`. All others have a
    simulated one. The seed fixes the weather and the channel, but the processes' timing differs from run to run.
    """
    if not 0.1 <= speedup <= _MOST_SPEEDUP:
        raise InputError(f"--speedup must be from 0.1 to {_MOST_SPEEDUP:.0f} when each aircraft has its own process")
    assigned = assign_firmware(field, firmware)
    intruders = Intruders(field, intruder_tracks or {}, Random(f"{seed} intruders"))
    logs = out_dir / "logs"
    logs.mkdir(parents=True, exist_ok=True)

    with _ended_by_sigterm(), contextlib.ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cladpp-")))
        fleet = Fleet(field, seed, speedup, work, logs, stack)
        fleet.start_vehicles(assigned)
        fleet.start_daemons()
        if field.staged:
            _stage(fleet)
        epoch_s, duration_s = fleet.pace.t_s, field.exercise.duration_s
        agenda = Agenda(fleet, epoch_s, intruders)
        while (t_s := fleet.pace.t_s - epoch_s) < duration_s + _OVERRUN_S:
            agenda.run_due()
            fleet.step()
            if progress:
                progress(min(t_s, duration_s))

    record = FlightRecord(field, epoch_s, duration_s, seed)
    sent = [(t_s - epoch_s, sender, size) for t_s, sender, size in fleet.radio_network.sent]
    record.frames = [frame for frame in sent if 0 <= frame[0] <= duration_s]
    record.collided_s, record.relayed_s = (
        [t_s - epoch_s for t_s in times_s if 0 <= t_s - epoch_s <= duration_s]
        for times_s in (fleet.radio_network.channel.collided_s, fleet.radio_network.relayed_s)
    )
    flown = {number: track[track[:, 0] <= duration_s] for number, track in intruders.tracks.items()}
    record.intruder_tracks = {number: track for number, track in flown.items() if len(track)}
    for uav in field.uav:
        if len(track := _track(fleet, uav, epoch_s)):
            record.tracks[uav.id] = track
        _write_ride(fleet.vehicles[uav.id].ride, epoch_s, logs / f"ride-{uav.id}.csv")
        record.entries += _entries(fleet.daemons[uav.id].log, uav, epoch_s, duration_s)
    record.entries.sort(key=lambda entry: entry.t_s)
    return record


def _stage(fleet: Fleet) -> None:
    """Takes everybody off, and returns once all have been circling their starts for a while."""
    first = [uav for uav in fleet.field.uav if not uav.joins_at_s]
    for uav in first:
        fleet.present.add(uav.id)
        fleet.vehicles[uav.id].launch()
    began_s = unready_s = fleet.pace.t_s
    while fleet.pace.t_s < unready_s + _STAGED_FOR_S:
        fleet.step()
        if late := next((uav for uav in first if not _staged(fleet, uav)), None):
            unready_s = fleet.pace.t_s
            if unready_s > began_s + _STAGE_WITHIN_S:
                doing = fleet.vehicles[late.id].doing
                raise ExerciseFailed(f"uav {late.id} is not at its start after {_STAGE_WITHIN_S:.0f} s: {doing}")


def _staged(fleet: Fleet, uav: Uav) -> bool:
    vehicle = fleet.vehicles[uav.id]
    place = vehicle.position
    if place is None or not vehicle.steered:
        return False
    high_m = place.up_m + uav.baro_offset_m - uav.start.up_m
    within_m = _STAGED_WITHIN_M if not uav.limits.hovers else uav.zone.radius_m
    return place.ground_distance_m(uav.start.position) <= within_m and abs(high_m) <= _STAGED_HEIGHT_M


def _track(fleet: Fleet, uav: Uav, epoch_s: float) -> Track:
    leaves_s = [event.at_s for event in fleet.field.event if isinstance(event, LeaveEvent) and event.uav == uav.id]
    last_s = min(fleet.field.exercise.duration_s, *leaves_s, math.inf)
    times_s = TICK_S * np.arange(math.ceil(uav.joins_at_s / TICK_S - 1e-6), math.floor(last_s / TICK_S + 1e-6) + 1)
    flown = np.array(fleet.vehicles[uav.id].track)
    return np.column_stack([times_s, *(np.interp(times_s, flown[:, 0] - epoch_s, flown[:, k]) for k in (1, 2, 3))])


def _write_ride(ride: Sequence[tuple[float, ...]], epoch_s: float, path: Path) -> None:
    path.unlink(missing_ok=True)
    if ride:
        rows = [(t_s - epoch_s, *values) for t_s, *values in ride]
        np.savetxt(path, rows, fmt="%.2f", delimiter=",", header=",".join(RIDE_COLUMNS), comments="")


def _entries(log: Path, uav: Uav, epoch_s: float, duration_s: float) -> Iterator[Entry]:
    """The log of an aircraft that left is cut short, which is no news."""
    for step in read_log(log, warn=logging.getLogger(__name__).debug):
        if isinstance(step, Step) and (t_s := step.event.t_s - uav.clock_offset_s - epoch_s) <= duration_s:
            for command in step.commands:
                if isinstance(command, Adopted | Reserved | Learned | Notice):
                    yield Entry(t_s, uav.id, command)


@contextlib.contextmanager
def _ended_by_sigterm() -> Iterator[None]:
    """Turns SIGTERM into an orderly exit, so that the daemons are stopped and their logs kept."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
