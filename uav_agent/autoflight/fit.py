"""Writes a predicted flight as the few arcs and lines that one radio frame holds.

Each leg turns towards a later sample and flies straight to it, so errors do not add up. It is the longest such leg that
is accurate enough, and the accuracy that is asked for falls with the time ahead, as that of the prediction does.
"""

import cmath
import itertools
import math
from typing import NamedTuple

from msgspec.structs import replace

from planner import Hold, Leg, Position, Trajectory, Wind
from planner import _kernel as grid
from planner.geometry import CALM
from uav_agent.autoflight.samples import SAMPLE_S, Sample

# As in `kernel/grid.hpp` and `kernel/motion.hpp`.
_LEG_BITS = 28
_SPEED_BITS = 8
_CLIMB_BITS = 10
_MOST_ACCEL_MPS2 = 15.9
_MOST_AIRSPEED_MPS = 63.75
_MOST_CLIMB_M = 250.0
_WING_RAMP_MPS2 = 0.4

_ROTOR_ACCEL_MPS2 = 12.0  # far more than it flies, so that a leg can turn a sharp corner without slowing first
_ENOUGH_S = 50.0  # peers act on a conflict from 45 s before it
_NEAR_S = 12.0
_ERROR_M = 1.5
_NEAR_ERROR_SHARE = {False: 0.02, True: 0.01}  # of the distance flown, by whether it hovers
_FAR_ERROR_SHARE = 0.025  # added to that, beyond _NEAR_S
_HEIGHT_SHARE = 0.3  # of the error allowed across the ground
_LEVEL_M = 1.25
_LATE_SHARE = 0.7  # of the allowed error, before a change of speed is worth its room in the frame
_SPEED_TRIM_MPS = 1.5
_COURSE_WEIGHT = 0.8  # a leg that ends on the wrong course leaves the next with an error of this many radii per radian
_SHORTER = 0.85  # each leg that is tried is this much of the one before
_SHORTEST_SHARE = 0.15  # of the mean length that the remaining legs must have
_CHECKS = (0.5, 0.8, 0.25, 0.65, 0.1, 0.92)  # shares of a leg; a bad one most often fails the first
_TIGHT_SHARE = 0.08  # of all the turning, which is tighter than the trajectory's arcs
_WIDEST_TURN_S = 6.0  # the radius, over the airspeed


class _Pose(NamedTuple):
    """The end of the legs so far."""

    trajectory: Trajectory
    sample: int
    in_s: float
    place_m: complex
    up_m: float
    course_rad: float
    speed_mps: float
    bits: int


class _Shape(NamedTuple):
    """A leg over the ground."""

    sample: int  # at which it ends
    course_rad: float  # at its start
    radius_m: float
    turn_rad: float
    line_m: float

    @property
    def length_m(self) -> float:
        return self.radius_m * abs(self.turn_rad) + self.line_m

    def after(self, flown_m: float) -> complex:
        """From its start."""
        arc_m = min(flown_m, self.radius_m * abs(self.turn_rad))
        along = cmath.rect(1.0, math.copysign(arc_m / self.radius_m, self.turn_rad))
        bend_m = 1j * math.copysign(self.radius_m, self.turn_rad) * (1 - along)
        return (bend_m + along * (flown_m - arc_m)) * cmath.rect(1.0, self.course_rad)


def fit_wing(now_s: float, samples: list[Sample], wind_mps: complex) -> Trajectory:
    # A wing's trajectory changes its airspeed only slowly, so it begins at the mean of the next seconds.
    near = samples[: round(_NEAR_S / SAMPLE_S)]
    airspeed_mps = sum(sample.airspeed_mps for sample in near) / len(near)
    accel_mps2 = (airspeed_mps + abs(wind_mps)) ** 2 / min(_turn_radius_m(samples), _WIDEST_TURN_S * airspeed_mps)
    last_turn = (samples[-1].velocity_mps * samples[max(len(samples) - 4, 0)].velocity_mps.conjugate()).imag
    hold = Hold.LOITER_LEFT if last_turn < 0 else Hold.LOITER_RIGHT
    start = _starting(now_s, samples[0], airspeed_mps, accel_mps2, hold, Wind(wind_mps.imag, wind_mps.real))
    return _Fit(now_s, samples, start).trajectory()


def fit_rotor(now_s: float, samples: list[Sample]) -> Trajectory:
    start = _starting(now_s, samples[0], samples[0].airspeed_mps, _ROTOR_ACCEL_MPS2, Hold.HOVER, CALM)
    return _Fit(now_s, samples, start).trajectory()


def _starting(now_s: float, first: Sample, speed_mps: float, accel_mps2: float, hold: Hold, wind: Wind) -> Trajectory:
    early_s = now_s % grid.TIME_STEP_S
    place_m, course_rad = first.place_m - early_s * first.velocity_mps, cmath.phase(first.velocity_mps)
    speed_mps, accel_mps2 = min(speed_mps, _MOST_AIRSPEED_MPS), min(accel_mps2, _MOST_ACCEL_MPS2)
    place = Position(place_m.imag, place_m.real, first.up_m)
    return Trajectory(now_s - early_s, place, course_rad, speed_mps, accel_mps2, hold, (), wind).on_grid()


def _turns_rad(samples: list[Sample]) -> list[float]:
    pairs = itertools.pairwise(samples)
    return [cmath.phase(other.velocity_mps * one.velocity_mps.conjugate()) for one, other in pairs]


def _turn_radius_m(samples: list[Sample]) -> float:
    """All of a trajectory's arcs have one radius. A wider turn can be made of arcs and lines, and a tighter cannot."""
    turns = sorted(
        (abs(sample.velocity_mps) * SAMPLE_S / abs(turn_rad), abs(turn_rad) / (_NEAR_S + sample.in_s))
        for sample, turn_rad in zip(samples, _turns_rad(samples), strict=False)
        if turn_rad
    )
    left = _TIGHT_SHARE * sum(weight for _, weight in turns)
    for radius_m, weight in turns:
        if (left := left - weight) <= 0:
            return max(radius_m, 1.0)
    return math.inf


class _Fit:
    def __init__(self, now_s: float, samples: list[Sample], start: Trajectory) -> None:
        self._now_s, self._samples, self._start = now_s, samples, start
        self._hovers = start.hold == Hold.HOVER
        self._top_mps = max(sample.airspeed_mps for sample in samples)
        self._turned_rad = [0.0, *itertools.accumulate(_turns_rad(samples))]
        steps_m = (abs(other.place_m - one.place_m) for one, other in itertools.pairwise(samples))
        self._flown_m = [0.0, *itertools.accumulate(steps_m)]

    def trajectory(self) -> Trajectory:
        pose = self._end_of(self._start, 0, 0)
        while pose.sample < len(self._samples) - 1:
            further = self._fly(pose, self._next_shape(pose))
            if further.bits > grid.LEG_ROOM_BITS:
                break
            pose = further
        return pose.trajectory.on_grid()

    def _allowed_m(self, in_s: float) -> float:
        near_s, far_s = _NEAR_ERROR_SHARE[self._hovers] * in_s, _FAR_ERROR_SHARE * max(in_s - _NEAR_S, 0.0)
        return _ERROR_M + self._top_mps * (near_s + far_s)

    def _next_shape(self, pose: _Pose) -> _Shape:
        """If no leg is accurate enough, it is the least bad of those that leave the frame room for the rest."""
        legs_left = max((grid.LEG_ROOM_BITS - pose.bits) // (_LEG_BITS + _SPEED_BITS), 1)
        last_s = min(_ENOUGH_S, self._samples[-1].in_s)
        shortest = max(round(_SHORTEST_SHARE ** (1 - 1 / legs_left) * (last_s - pose.in_s) / legs_left / SAMPLE_S), 2)
        count = len(self._samples) - 1 - pose.sample
        best = self._shape_to(pose, pose.sample + count)
        least = self._error(pose, best, math.inf)
        while least > 1 and (count := min(round(count * _SHORTER), count - 1)) >= shortest:
            shape = self._shape_to(pose, pose.sample + count)
            if (error := self._error(pose, shape, least)) < least:
                best, least = shape, error
        return best

    def _shape_to(self, pose: _Pose, index: int) -> _Shape:
        to_go_m = self._samples[index].place_m - pose.place_m
        radius_m = max((pose.speed_mps + self._start.wind.speed_mps) ** 2 / self._start.accel_mps2, 1e-3)
        if self._hovers and not pose.bits:  # peers take a first leg that turns for a pilot's, which may end anywhere
            return _Shape(index, cmath.phase(to_go_m), radius_m, 0.0, abs(to_go_m))
        turned_rad = 0.0 if self._hovers else self._turned_rad[index] - self._turned_rad[pose.sample]
        turn_rad, line_m = _arc_and_line(to_go_m / cmath.rect(1.0, pose.course_rad), radius_m, turned_rad)
        return _Shape(index, pose.course_rad, radius_m, turn_rad, line_m)

    def _error(self, pose: _Pose, shape: _Shape, enough: float) -> float:
        """The worst, as a share of what is allowed. It stops looking once that is over `enough`."""
        end, count, length_m = self._samples[shape.sample], shape.sample - pose.sample, shape.length_m
        span_s, accel_mps2 = max(end.in_s - pose.in_s, SAMPLE_S), self._start.accel_mps2
        speed_mps = _speed_to_cover(length_m, span_s, pose.speed_mps, accel_mps2)
        worst = 0.0
        if not self._hovers:
            off_rad = cmath.phase(end.velocity_mps / cmath.rect(1.0, shape.course_rad + shape.turn_rad))
            worst = _COURSE_WEIGHT * shape.radius_m * abs(off_rad) / self._allowed_m(end.in_s)
        for share in (*_CHECKS, 1.0):
            if worst >= enough:
                break
            index = pose.sample + math.ceil(share * count)
            sample, allowed_m = self._samples[index], self._allowed_m(self._samples[index].in_s)
            since_s = max(sample.in_s - pose.in_s, 0.0)
            if self._hovers:
                flown_m = _covered_m(since_s, pose.speed_mps, speed_mps, accel_mps2)
            else:  # its timetable follows from the wind, as that of the samples does
                from_m = self._flown_m[pose.sample]
                flown_m = length_m * (self._flown_m[index] - from_m) / max(self._flown_m[shape.sample] - from_m, 1.0)
            high_m = pose.up_m + (end.up_m - pose.up_m) * since_s / span_s - sample.up_m
            miss_m = abs(pose.place_m + shape.after(flown_m) - sample.place_m)
            worst = max(worst, miss_m / allowed_m, abs(high_m) / (_LEVEL_M + _HEIGHT_SHARE * (allowed_m - _ERROR_M)))
        return worst

    def _fly(self, pose: _Pose, shape: _Shape) -> _Pose:
        """Gives the leg the speed that brings it to its end on time."""
        end, before = self._samples[shape.sample], pose.trajectory
        span_s, accel_mps2 = max(end.in_s - pose.in_s, SAMPLE_S), self._start.accel_mps2
        climb_m = max(-_MOST_CLIMB_M, min(end.up_m - pose.up_m, _MOST_CLIMB_M))
        climb_m = climb_m if abs(climb_m) > _LEVEL_M else 0.0
        if not before.legs:
            before = replace(before, course_rad=shape.course_rad)

        def at_speed(speed_mps: float) -> _Pose:
            leg = Leg(shape.turn_rad, shape.line_m, speed_mps, climb_m)
            if speed_mps == 0:
                leg = Leg(0.0, 0.0, 0.0, climb_m, max(span_s - pose.speed_mps / accel_mps2, 0.0))
            bits = pose.bits + _LEG_BITS + _SPEED_BITS * (speed_mps != pose.speed_mps) + _CLIMB_BITS * (climb_m != 0)
            return self._end_of(replace(before, legs=(*before.legs, leg)), shape.sample, bits)

        if self._hovers:
            if abs(shape.length_m - pose.speed_mps * span_s) < _ERROR_M / 2:
                return at_speed(pose.speed_mps)
            return at_speed(_on_grid_mps(_speed_to_cover(shape.length_m, span_s, pose.speed_mps, accel_mps2)))
        steady = at_speed(pose.speed_mps)
        if abs(steady.in_s - end.in_s) * pose.speed_mps < _LATE_SHARE * self._allowed_m(end.in_s):
            return steady
        speed_mps = _speed_to_cover((steady.in_s - pose.in_s) * pose.speed_mps, span_s, pose.speed_mps, _WING_RAMP_MPS2)
        least_mps = max(end.airspeed_mps - _SPEED_TRIM_MPS, 1.0)
        return at_speed(_on_grid_mps(max(least_mps, min(speed_mps, end.airspeed_mps + _SPEED_TRIM_MPS))))

    def _end_of(self, trajectory: Trajectory, sample: int, bits: int) -> _Pose:
        speed_mps = trajectory.legs[-1].airspeed_mps if trajectory.legs else trajectory.airspeed_mps
        end_s = trajectory.hold_from_s - (speed_mps / trajectory.accel_mps2 if self._hovers else 0.0)
        end = trajectory.state_at(end_s)
        place_m = complex(end.north_m, end.east_m)
        return _Pose(trajectory, sample, end_s - self._now_s, place_m, end.up_m, end.course_rad, speed_mps, bits)


def _arc_and_line(to_go_m: complex, radius_m: float, turned_rad: float) -> tuple[float, float]:
    """To a place that is given as ahead + 1j * right. Of the two ways there, the one whose turn is nearer `turned_rad`.

    A place inside the turning circle cannot be reached, so the arc ends beside it.
    """
    ways = []
    for side, mirrored_m in ((1, to_go_m), (-1, to_go_m.conjugate())):
        from_centre_m = mirrored_m - 1j * radius_m
        line_m = math.sqrt(max(abs(from_centre_m) ** 2 - radius_m**2, 0.0))
        turn_rad = side * ((cmath.phase(from_centre_m) + math.atan2(radius_m, line_m) + 1e-9) % math.tau)
        ways.append((abs(turn_rad - turned_rad), turn_rad, line_m))
    return min(ways)[1:]


def _speed_to_cover(length_m: float, span_s: float, from_mps: float, accel_mps2: float) -> float:
    """A leg changes its speed first, and then keeps it."""
    spare_m, most_mps = length_m - from_mps * span_s, accel_mps2 * span_s
    change_mps = most_mps - math.sqrt(max(most_mps**2 - 2 * accel_mps2 * abs(spare_m), 0.0))
    return max(from_mps + math.copysign(change_mps, spare_m), 0.0)


def _covered_m(span_s: float, from_mps: float, to_mps: float, accel_mps2: float) -> float:
    ramp_s = min(abs(to_mps - from_mps) / accel_mps2, span_s)
    return (from_mps + math.copysign(accel_mps2 * ramp_s / 2, to_mps - from_mps)) * ramp_s + to_mps * (span_s - ramp_s)


def _on_grid_mps(speed_mps: float) -> float:
    return min(grid.SPEED_STEP_MPS * round(speed_mps / grid.SPEED_STEP_MPS), _MOST_AIRSPEED_MPS)
