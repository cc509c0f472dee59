"""The figures by which a flight is judged."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import numpy as np

from planner import Position
from radio.messages import Cause, Standing
from sim.coverage import coverage, finished_s, flown_legs
from sim.protection import clearance_conflicts, unprotected_spans
from sim.record import FlightRecord, Floats, Track, stretches
from sim.separation import fleet_separation, traffic_separation
from uav_agent.events import Adopted
from uav_agent.field.schema import Field, LeaveEvent, TaskEvent, Uav
from uav_agent.field.sent_mission import routes_given

SUMMARY_VERSION = 1


def passing_times_s(field: Field, uav: Uav, track: Track, waypoints: Sequence[Position], from_s: float) -> list[float]:
    """When it came within the arrival radius of each waypoint in turn, at its height, as far as it got."""
    times_s = []
    for point in waypoints:
        near = np.hypot(track[:, 1] - point.east_m, track[:, 2] - point.north_m) <= field.planner.arrival_radius_m
        there = near & (np.abs(track[:, 3] - point.up_m) <= uav.zone.half_height_m) & (track[:, 0] >= from_s)
        if not there.any():
            break
        times_s.append(from_s := float(track[there.argmax(), 0]))
    return times_s


def arrival_s(field: Field, uav: Uav, track: Track) -> float | None:
    """When it first came within the arrival radius of its last goal, after passing its waypoints or flying its legs."""
    from_s, uav = routes_given(field, uav)[-1]
    tasks = [event for event in field.event if isinstance(event, TaskEvent) and event.uav == uav.id]
    task = max(reversed(tasks), key=lambda task: task.at_s, default=None)
    waypoints = uav.waypoints
    if task and task.follow is None:
        from_s, waypoints = task.at_s, (*task.route, task.goal)
    if uav.follow == "legs" and waypoints == uav.waypoints:
        # The arrival radius may hold a whole survey, and a wing turns outside the waypoints that join its lines.
        if (done_s := finished_s(flown_legs(uav, track), from_s)) is None:
            return None
        from_s, waypoints = done_s, waypoints if done_s == from_s else waypoints[-1:]
    times_s = passing_times_s(field, uav, track, waypoints, from_s)
    return times_s[-1] if len(times_s) == len(waypoints) else None


def arrivals_s(record: FlightRecord) -> dict[int, float | None]:
    return {uav.id: arrival_s(record.field, uav, record.tracks[uav.id]) for uav in _judged(record)}


def coverages(record: FlightRecord) -> dict[int, float]:
    """For each aircraft that follows legs, the share of its last route's legs that it flew along."""
    found = {}
    for listed in _judged(record):
        from_s, uav = routes_given(record.field, listed)[-1]
        track = record.tracks[uav.id]
        if uav.follow == "legs" and (share := coverage(flown_legs(uav, track[track[:, 0] >= from_s]))) is not None:
            found[uav.id] = share
    return found


def _judged(record: FlightRecord) -> list[Uav]:
    """The aircraft that flew under an agent, except those with a `leave` event."""
    planners = {entry.uav_id for entry in record.entries if isinstance(entry.what, Adopted)}
    leavers = {event.uav for event in record.field.event if isinstance(event, LeaveEvent)}
    return [uav for uav in record.field.uav if len(record.tracks.get(uav.id, ())) and uav.id in planners - leavers]


def prolongation(field: Field, arrivals: dict[int, float | None]) -> float | None:
    """How much longer the fleet took than straight flight at cruise. None if wind, events or detours prevent that."""
    disturbed = field.event or field.field.keep_out or field.wind.speed_mps
    if disturbed or any(uav.joins_at_s or uav.route or arrivals.get(uav.id) is None for uav in field.uav):
        return None
    reach_m = field.planner.arrival_radius_m
    direct_s = sum(
        (uav.goal.ground_distance_m(uav.start.position) - reach_m) / uav.airspeed_mps.cruise for uav in field.uav
    )
    return sum(t_s or 0.0 for t_s in arrivals.values()) / direct_s - 1 if direct_s > 0 else None


def channel_load(record: FlightRecord, window_s: float = 2.0) -> tuple[Floats, Floats]:
    """The middle of each window, and the share of the channel's capacity asked for in it, overhead included."""
    if not record.frames:
        return np.empty(0), np.empty(0)
    frames, radio = np.array(record.frames), record.field.radio
    windows, index = np.unique(np.floor(frames[:, 0] / window_s), return_inverse=True)
    sent_bytes = np.bincount(index, frames[:, 2] + radio.overhead_bytes)
    return (windows + 0.5) * window_s, sent_bytes / (window_s * radio.capacity_bytes_per_s)


def replans(record: FlightRecord) -> list[Adopted]:
    """Every plan adopted, except an aircraft's first and the predictions made while a pilot flies."""
    adopted = [entry.what for entry in record.entries if isinstance(entry.what, Adopted) and entry.t_s >= 0]
    return [plan for plan in adopted if plan.cause not in (Cause.START, Cause.PILOT)]


class AirspaceExit(NamedTuple):
    uav_id: int
    from_s: float
    back_s: float | None
    worst_place: tuple[float, float, float]  # east, north and up, where it was farthest out


def airspace_exits(record: FlightRecord) -> list[AirspaceExit]:
    """Each exit from the fence or the allowed heights, or entry to a keep-out area. Sampled once a second."""
    area, found = record.field.field, []

    def allowed(row: list[float]) -> bool:
        return area.contains(Position(*row[1:]))

    def beyond_m(row: list[float]) -> float:
        return max(-area.clearance_m(row[1], row[2]), area.floor_m - row[3], row[3] - area.ceiling_m)

    for uav_id, track in record.tracks.items() if area.fence else ():
        for flight in _flights(track, area.floor_m):
            once_a_second = flight[np.diff(np.floor(flight[:, 0]), prepend=-math.inf) > 0].tolist()
            runs = [(inside, [*rows]) for inside, rows in groupby(once_a_second, allowed)]
            for (inside, rows), following in zip_longest(runs, runs[1:]):
                if not inside:
                    _, east_m, north_m, up_m = max(rows, key=beyond_m)
                    back_s = following[1][0][0] if following else None
                    found.append(AirspaceExit(uav_id, rows[0][0], back_s, (east_m, north_m, up_m)))
    return found


def left_airspace(record: FlightRecord) -> list[int]:
    return list(dict.fromkeys(left.uav_id for left in airspace_exits(record)))


def _flights(track: Track, floor_m: float) -> Iterator[Track]:
    """Each unbroken stretch without its take-off and landing, which are ends below half the floor's height."""
    for stretch in stretches(track):
        heights_m = stretch[:, 3]
        above = np.flatnonzero(heights_m >= floor_m)
        if len(above):
            first = above[0] if heights_m[0] < floor_m / 2 else 0
            last = above[-1] if heights_m[-1] < floor_m / 2 else len(stretch) - 1
            yield stretch[first : last + 1]
        elif max(heights_m[0], heights_m[-1]) >= floor_m / 2:
            yield stretch


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _ratio(value: float | None) -> float | None:
    """Rounded down, so that the slightest overlap never reads as 1."""
    return None if value is None else math.floor(value * 1000) / 1000


def summary(record: FlightRecord) -> dict[str, Any]:
    fleet, arrivals, changes = fleet_separation(record), arrivals_s(record), replans(record)
    sizes, radio = [size for _, _, size in record.frames], record.field.radio
    on_air_s = (sum(sizes) + len(sizes) * radio.overhead_bytes) / radio.capacity_bytes_per_s
    unprotected = unprotected_spans(record)
    closest = fleet.approaches[0] if fleet.approaches else None
    return {
        "format_version": SUMMARY_VERSION,
        "field": record.field.name,
        "seed": record.seed,
        "protocol": record.field.planner.protocol,
        "duration_s": round(record.duration_s, 2),
        "aircraft": len(record.tracks),
        "min_separation_ratio": _ratio(fleet.least_ratio),
        "closest_pair": list(closest.uav_ids) if closest else None,
        "closest_at_s": round(closest.t_s, 2) if closest else None,
        "min_traffic_ratio": _ratio(traffic_separation(record).least_ratio),
        "prolongation": _rounded(prolongation(record.field, arrivals), 4),
        "all_arrived": None not in arrivals.values(),
        "arrivals_s": {str(uav_id): _rounded(t_s, 2) for uav_id, t_s in arrivals.items()},
        "coverage": {str(uav_id): round(share, 3) for uav_id, share in coverages(record).items()},
        "left_airspace": left_airspace(record),
        "replans": len(changes),
        "replans_by_cause": dict(Counter(plan.cause.name.lower() for plan in changes)),
        "emergency_plans": sum(plan.standing == Standing.EMERGENCY for plan in changes),
        "unprotected_s": round(sum(span.until_s - span.from_s for span in unprotected), 1),
        "unprotected": [
            {"uav": uav_id, "from_s": round(from_s, 1), "until_s": round(until_s, 1), "why": why.name.lower()}
            for uav_id, from_s, until_s, why in unprotected
        ],
        "clearance_conflicts": clearance_conflicts(record),
        "frames_sent": len(sizes),
        "frames_collided": None if record.collided_s is None else len(record.collided_s),
        "frames_relayed": len(record.relayed_s),
        "bytes_sent": sum(sizes),
        "max_frame_bytes": max(sizes, default=0),
        "channel_load": round(on_air_s / record.duration_s, 4) if record.duration_s > 0 else 0.0,
    }
