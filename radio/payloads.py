"""The bit layout of each message, between a frame's header and its tag. docs/radio-frame.md has it as tables."""

import functools
import math
from binascii import crc_hqx
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from planner import Hold, Leg, Position, Trajectory, Wind, Zone
from planner import _kernel as grid
from radio.bits import BitReader, BitWriter, Scale
from radio.messages import (
    Alarm,
    Cause,
    FlownBy,
    GpsFix,
    Inform,
    JobReport,
    Order,
    Progress,
    Reason,
    ReturnPlace,
    Standing,
    Status,
    Task,
    TaskPart,
    Vitals,
)

ID_BITS = 10
WAYPOINTS_PER_PART = 7
MISSION_BYTES_PER_PART = 43

_ACROSS = Scale.signed(17, grid.POSITION_STEP_M)
_UP = Scale(12, grid.POSITION_STEP_M, -400)
_COURSE = Scale(12, grid.COURSE_STEP_RAD)
_TURN = Scale.signed(13, grid.COURSE_STEP_RAD)
_LINE = Scale(13, grid.LINE_STEP_M)
_WAIT = Scale(13, grid.WAIT_STEP_S)
_CLIMB = Scale.signed(10, grid.POSITION_STEP_M)
_AIRSPEED = Scale(8, grid.SPEED_STEP_MPS)
_ACCEL = Scale(8, grid.ACCEL_STEP_MPS2)
_WIND = Scale.signed(8, grid.SPEED_STEP_MPS)
_VELOCITY = Scale.signed(10, grid.SPEED_STEP_MPS)
_ZONE_BITS = (10, 8)
_MARGIN_BITS = (7, 6)
_TASK_NUMBER_BITS = 36
_START_BITS = 16  # a trajectory's start time wraps round every 136 minutes
_START_AHEAD_STEPS = 512
_MISSION_PART_BITS = 11
_TASK_HEAD_BYTES = 8
_SHARE = Scale(13, 2e-4)
_STATUS_BYTES = 30  # without the vitals and the job
_VITALS_BYTES = 5
_VOLTS = Scale(10, 0.1)
_JOB_BYTES = 4
_RETURN_BYTES = 5
_RETURN_OFFSET = Scale.signed(13, 2.0)
_RETURN_UP = Scale(10, 2.0, -100)
_RETURN_RADIUS_BITS = 4
_RETURN_RADIUS_STEP_M = 20.0
_ACROSS_LEAST_M, _ACROSS_MOST_M = _ACROSS.ends
_UP_LEAST_M, _UP_MOST_M = _UP.ends


def can_carry(place: Position) -> bool:
    return (
        _ACROSS_LEAST_M <= place.east_m <= _ACROSS_MOST_M
        and _ACROSS_LEAST_M <= place.north_m <= _ACROSS_MOST_M
        and _UP_LEAST_M <= place.up_m <= _UP_MOST_M
    )


def _write_position(out: BitWriter, place: Position) -> None:
    out.quantity(place.east_m, _ACROSS)
    out.quantity(place.north_m, _ACROSS)
    out.quantity(place.up_m, _UP)


def _read_position(data: BitReader) -> Position:
    return Position(data.quantity(_ACROSS), data.quantity(_ACROSS), data.quantity(_UP))


@functools.lru_cache(maxsize=512)
def _pack_intent(standing: Standing, zone: Zone, margin: Zone, trajectory: Trajectory) -> bytes:
    trajectory = trajectory.on_grid()
    carried = Zone(min(margin.radius_m, 2 ** _MARGIN_BITS[0] - 1), min(margin.half_height_m, 2 ** _MARGIN_BITS[1] - 1))
    excess = Zone(margin.radius_m - carried.radius_m, margin.half_height_m - carried.half_height_m)
    zone, margin = zone + excess, carried  # peers keep clear of the sum
    out = BitWriter()
    out.count(standing, 3)
    for size, (radius_bits, height_bits) in ((zone, _ZONE_BITS), (margin, _MARGIN_BITS)):
        out.count(math.ceil(size.radius_m), radius_bits)
        out.count(math.ceil(size.half_height_m), height_bits)
    out.count(round(trajectory.start_s / grid.TIME_STEP_S) % (1 << _START_BITS), _START_BITS)
    _write_position(out, trajectory.start)
    out.quantity(trajectory.course_rad, _COURSE)
    out.quantity(trajectory.airspeed_mps, _AIRSPEED)
    out.quantity(trajectory.accel_mps2, _ACCEL)
    out.quantity(trajectory.wind.east_mps, _WIND)
    out.quantity(trajectory.wind.north_mps, _WIND)
    out.count(trajectory.hold + 1, 2)
    airspeed_mps = trajectory.airspeed_mps
    for leg in trajectory.legs:
        out.count(leg.airspeed_mps != airspeed_mps, 1)
        out.count(leg.climb_m != 0, 1)
        if leg.airspeed_mps != airspeed_mps:
            out.quantity(airspeed_mps := leg.airspeed_mps, _AIRSPEED)
        out.quantity(leg.turn_rad, _TURN)
        out.quantity(*((leg.line_m, _LINE) if airspeed_mps else (leg.wait_s, _WAIT)))
        if leg.climb_m != 0:
            out.quantity(leg.climb_m, _CLIMB)
    return out.to_bytes()


def pack_inform(inform: Inform) -> bytes:
    return _pack_intent(inform.standing, inform.zone, inform.margin, inform.trajectory)


def _read_legs(data: BitReader, airspeed_mps: float) -> tuple[Leg, ...]:
    legs = []
    while data.bits_left >= 8:
        changes_speed, climbs = data.count(1), data.count(1)
        if changes_speed:
            airspeed_mps = data.quantity(_AIRSPEED)
        turn_rad = data.quantity(_TURN)
        line_m, wait_s = (data.quantity(_LINE), 0.0) if airspeed_mps else (0.0, data.quantity(_WAIT))
        legs.append(Leg(turn_rad, line_m, airspeed_mps, data.quantity(_CLIMB) if climbs else 0.0, wait_s))
    return tuple(legs)


@functools.lru_cache(maxsize=1024)  # most frames repeat a plan that is known
def _unpack_intent(payload: bytes, start_s: float) -> tuple[Standing, Zone, Zone, Trajectory]:
    data = BitReader(payload)
    standing = Standing(data.count(3))
    zone, margin = (Zone(float(data.count(a)), float(data.count(b))) for a, b in (_ZONE_BITS, _MARGIN_BITS))
    data.count(_START_BITS)
    start, course_rad = _read_position(data), data.quantity(_COURSE)
    airspeed_mps, accel_mps2 = data.quantity(_AIRSPEED), data.quantity(_ACCEL)
    wind, hold = Wind(data.quantity(_WIND), data.quantity(_WIND)), Hold(data.count(2) - 1)
    legs = _read_legs(data, airspeed_mps)
    return standing, zone, margin, Trajectory(start_s, start, course_rad, airspeed_mps, accel_mps2, hold, legs, wind)


def unpack_inform(sender: int, sent_s: float, payload: bytes) -> Inform:
    start_low = int.from_bytes(payload[4:7]) >> 6 & 0xFFFF  # bits 34 to 49
    latest = int(sent_s / grid.TIME_STEP_S) + _START_AHEAD_STEPS
    start_s = (latest - (latest - start_low) % (1 << _START_BITS)) * grid.TIME_STEP_S
    return Inform(sender, sent_s, *_unpack_intent(payload, start_s))


def pack_task_part(part: TaskPart) -> bytes:
    out = BitWriter()
    out.count(part.task.number, _TASK_NUMBER_BITS)
    out.count(part.task.order, 3)
    if part.task.order == Order.MISSION:
        out.count(part.part, _MISSION_PART_BITS)
        out.count(part.parts - 1, _MISSION_PART_BITS)
        return out.to_bytes() + part.task.body
    out.count(part.task.drops_task if part.task.order == Order.GO else part.task.peer_id, ID_BITS)
    out.count(part.part, 6)
    out.count(part.parts - 1, 6)
    for waypoint in part.task.waypoints:
        _write_position(out, waypoint)
    return out.to_bytes()


def unpack_task_part(target: int, sent_s: float, payload: bytes) -> TaskPart:
    data = BitReader(payload)
    number, order = data.count(_TASK_NUMBER_BITS), Order(data.count(3))
    if order == Order.MISSION:
        part, parts = data.count(_MISSION_PART_BITS), data.count(_MISSION_PART_BITS) + 1
        task = Task(number, order, body=payload[_TASK_HEAD_BYTES:])
    else:
        peer_id, part, parts = data.count(ID_BITS), data.count(6), data.count(6) + 1
        waypoints = []
        while data.bits_left >= 8:
            waypoints.append(_read_position(data))
        is_go = order == Order.GO
        task = Task(number, order, tuple(waypoints), 0 if is_go else peer_id, drops_task=is_go and peer_id == 1)
    if part >= parts or (order in (Order.ROUTE, Order.PATROL) and not task.waypoints):
        raise ValueError("not a part of any task")
    return TaskPart(sent_s, target, task, part, parts)


def route_check(waypoints: Sequence[Position]) -> int:
    """16 bits by which the ground knows a route that it has the waypoints of. Never 0."""
    out = BitWriter()
    for waypoint in waypoints:
        _write_position(out, waypoint)
    return crc_hqx(out.to_bytes(), 0) or 1


@functools.lru_cache(maxsize=256)
def _pack_vitals(vitals: Vitals) -> bytes:
    out = BitWriter()
    out.count(vitals.flown_by, 3)
    out.count(vitals.not_engaged, 4)
    out.count(vitals.mode, 8)
    out.count(0 if vitals.battery_percent is None else vitals.battery_percent + 1, 7)
    out.quantity(vitals.battery_v or 0.0, _VOLTS)
    out.count(vitals.battery_fault, 1)
    out.count(vitals.gps_fix, 2)
    out.count(vitals.satellites, 5)
    return out.to_bytes()


@functools.lru_cache(maxsize=256)
def _unpack_vitals(payload: bytes) -> Vitals:
    data = BitReader(payload[:_VITALS_BYTES].ljust(_VITALS_BYTES, b"\0"))
    flown_by, not_engaged, mode, charge = (data.count(bits) for bits in (3, 4, 8, 7))
    return Vitals(
        flown_by=FlownBy(flown_by if flown_by <= max(FlownBy) else 0),  # a later release may know more
        not_engaged=not_engaged,
        mode=mode,
        battery_percent=charge - 1 if charge else None,
        battery_v=round(data.quantity(_VOLTS), 1) or None,
        battery_fault=bool(data.count(1)),
        gps_fix=GpsFix(data.count(2)),
        satellites=data.count(5),
    )


@functools.lru_cache(maxsize=256)
def _pack_job(job: JobReport) -> bytes:
    out = BitWriter()
    out.count(job.route_check, 16)
    out.quantity(job.share_done, _SHARE)
    out.count(job.held, 1)
    out.count(job.diverted, 1)
    out.count(job.onboard, 1)
    return out.to_bytes()


@functools.lru_cache(maxsize=256)
def _unpack_job(payload: bytes) -> JobReport:
    data = BitReader(payload[:_JOB_BYTES].ljust(_JOB_BYTES, b"\0"))
    check, share = data.count(16), min(round(data.quantity(_SHARE), 4), 1.0)
    return JobReport(check, share, held=bool(data.count(1)), diverted=bool(data.count(1)), onboard=bool(data.count(1)))


def _pack_return(place: ReturnPlace | None, own: Position) -> bytes:
    """The centre is counted from the aircraft. One that is too far away for that is left out."""
    if place is None:
        return bytes(_RETURN_BYTES)
    offsets_m = place.centre.east_m - own.east_m, place.centre.north_m - own.north_m
    if not all(map(_RETURN_OFFSET.holds, offsets_m)):
        return bytes(_RETURN_BYTES)
    out = BitWriter()
    out.count(1 + math.ceil(place.radius_m / _RETURN_RADIUS_STEP_M), _RETURN_RADIUS_BITS)
    for offset_m in offsets_m:
        out.quantity(offset_m, _RETURN_OFFSET)
    out.quantity(place.centre.up_m, _RETURN_UP)
    return out.to_bytes()


def _unpack_return(payload: bytes, own: Position) -> ReturnPlace | None:
    data = BitReader(payload[:_RETURN_BYTES].ljust(_RETURN_BYTES, b"\0"))
    if not (steps := data.count(_RETURN_RADIUS_BITS)):
        return None
    east_m, north_m = own.east_m + data.quantity(_RETURN_OFFSET), own.north_m + data.quantity(_RETURN_OFFSET)
    return ReturnPlace(Position(east_m, north_m, data.quantity(_RETURN_UP)), (steps - 1) * _RETURN_RADIUS_STEP_M)


_STATUS_COUNTS = (
    ("task_number", int, _TASK_NUMBER_BITS),
    ("refusal", Reason, 4),
    ("waypoints_left", int, 9),
    ("progress", Progress, 2),
    ("wait_reason", Reason, 4),
    ("wait_peer", int, ID_BITS),
    ("replans", int, 8),
    ("cause", Cause, 4),
    ("cause_peer", int, ID_BITS),
    ("peers_heard", int, ID_BITS),
    ("beat", int, 8),
    ("alarms", Alarm, 12),
)
_MOTION = (_ACROSS, _ACROSS, _UP, _VELOCITY, _VELOCITY, _VELOCITY, _ACROSS, _ACROSS, _UP)  # and then the goal
_STATUS_SCALES = (*_MOTION, *(Scale(bits) for _, _, bits in _STATUS_COUNTS))
_STATUS_BITS = tuple(scale.bits for scale in _STATUS_SCALES)
_status_counts = attrgetter(*(name for name, _, _ in _STATUS_COUNTS))


def pack_status(status: Status) -> bytes:
    out, at, goal = BitWriter(), status.position, status.goal
    motion = (at.east_m, at.north_m, at.up_m, status.east_mps, status.north_mps, status.up_mps)
    out.quantities((*motion, goal.east_m, goal.north_m, goal.up_m, *_status_counts(status)), _STATUS_SCALES)
    additions = _pack_vitals(status.vitals) + _pack_job(status.job) + _pack_return(status.returns_to, status.position)
    return out.to_bytes() + additions.rstrip(b"\0")  # a receiver reads missing bytes as zeros


def unpack_status(sender: int, sent_s: float, payload: bytes) -> Status:
    numbers = BitReader(payload).counts(_STATUS_BITS)
    motion = [(number + scale.lowest) * scale.step for scale, number in zip(_MOTION, numbers, strict=False)]
    position, job_at = Position(*motion[:3]), _STATUS_BYTES + _VITALS_BYTES
    return_bytes = payload[job_at + _JOB_BYTES :]
    return Status(
        sender=sender,
        sent_s=sent_s,
        position=position,
        east_mps=motion[3],
        north_mps=motion[4],
        up_mps=motion[5],
        goal=Position(*motion[6:]),
        vitals=_unpack_vitals(payload[_STATUS_BYTES:job_at]),
        job=_unpack_job(payload[job_at : job_at + _JOB_BYTES]),
        returns_to=_unpack_return(return_bytes, position) if return_bytes else None,
        **_named_counts(numbers[len(_MOTION) :]),
    )


def _named_counts(numbers: list[int]) -> dict[str, Any]:
    pairs = zip(_STATUS_COUNTS, numbers, strict=True)
    return {name: number if kind is int else _member(kind, number) for (name, kind, _), number in pairs}


@functools.lru_cache(maxsize=256)  # calling an enum is slow
def _member(kind: type[int], number: int) -> int:
    return kind(number)
