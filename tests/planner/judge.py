"""Separation and limits, judged from sampled positions alone. It shares no geometry with the kernel."""

import math

import numpy as np

from planner import Hold, Zone
from planner.frame import Origin
from radio import frames
from radio.authentication import Authenticator
from radio.messages import MAX_FRAME_BYTES, Inform, Standing

AUTHENTICATOR = Authenticator(b"a key for tests", Origin(50, 14, 400))


def positions(trajectory, times_s):
    states = map(trajectory.state_at, times_s)
    return np.array([(state.east_m, state.north_m, state.up_m) for state in states]).reshape(-1, 3)


def reserved(trajectory, times_s):
    """Centres and radii of where the aircraft may be: a point on its way, and anywhere on the circle in a loiter."""
    centres, radii_m = positions(trajectory, times_s), np.zeros(len(times_s))
    holding = times_s >= trajectory.hold_from_s
    if trajectory.hold != Hold.HOVER:
        last = trajectory.state_at(trajectory.hold_from_s)
        radius_m = (last.airspeed_mps + trajectory.wind.speed_mps) ** 2 / trajectory.accel_mps2
        inward_rad = last.course_rad + trajectory.hold * math.pi / 2
        centres[holding, 0] = last.east_m + radius_m * math.sin(inward_rad)
        centres[holding, 1] = last.north_m + radius_m * math.cos(inward_rad)
        radii_m[holding] = radius_m
    return centres, radii_m


def gaps_m(trajectory, zone, obstacle, times_s):
    """How far apart the zones are sideways; infinite while they are apart in height, or the obstacle is not there."""
    (ours, our_radii_m), (theirs, their_radii_m) = reserved(trajectory, times_s), reserved(obstacle.trajectory, times_s)
    needed_m = zone.radius_m + obstacle.zone.radius_m + our_radii_m + their_radii_m
    if growth := obstacle.growth:
        needed_m += np.clip((times_s - growth.from_s) * growth.rate_mps, 0, growth.cap_m)
    counts = np.abs(ours - theirs)[:, 2] < zone.half_height_m + obstacle.zone.half_height_m - 1e-6
    counts &= times_s >= max(trajectory.start_s, obstacle.trajectory.start_s)
    if obstacle.from_s is not None:
        counts &= times_s >= obstacle.from_s
    if obstacle.until_s is not None:
        counts &= times_s < obstacle.until_s
    return np.where(counts, np.hypot(*(ours - theirs)[:, :2].T) - needed_m, np.inf)


def assert_flyable(query, trajectory, escaping=False):
    """Speeds and accelerations come from differences of positions, so a jump anywhere fails too."""
    airframe, step_s = query.airframe, 0.5
    places = positions(trajectory, np.arange(trajectory.start_s, trajectory.hold_from_s, step_s))
    velocities = np.diff(places, axis=0) / step_s
    wind = query.wind if airframe.hovers else trajectory.wind
    airspeeds_mps = np.hypot(velocities[:, 0] - wind.east_mps, velocities[:, 1] - wind.north_mps)
    assert np.all(airspeeds_mps <= airframe.max_airspeed_mps)
    assert np.all(airspeeds_mps >= airframe.min_airspeed_mps)
    assert np.all(np.hypot(*np.diff(velocities, axis=0)[:, :2].T) / step_s <= 0.9 * airframe.max_accel_mps2)
    climb_mps = airframe.escape_climb_mps if escaping else airframe.planned_climb_mps
    assert np.all(np.abs(velocities[:, 2]) <= climb_mps + 1e-3)
    assert (trajectory.hold == Hold.HOVER) == airframe.hovers


def depths_m(polygon, points):
    """How far inside each point is; negative outside. Places are complex numbers."""
    starts = np.array([complex(*vertex) for vertex in polygon]) - points[:, None]
    ends = np.roll(starts, 1, axis=1)
    nearest = starts + (ends - starts) * np.clip((-starts / (ends - starts)).real, 0, 1)
    surrounded = np.abs(np.angle(ends / starts).sum(axis=1)) > math.pi
    return np.abs(nearest).min(axis=1) * np.where(surrounded, 1, -1)


def assert_in_airspace(query, trajectory):
    airspace = query.airspace
    centres, radii_m = reserved(trajectory, np.arange(trajectory.start_s, trajectory.hold_from_s + 1, 0.5))
    points = centres[:, 0] + 1j * centres[:, 1]
    for clear_m in (depths_m(airspace.fence, points), *(-depths_m(area, points) for area in airspace.keep_out)):
        assert np.all(clear_m - radii_m > query.margin.radius_m / 2)
    assert np.all((airspace.floor_m <= centres[:, 2]) & (centres[:, 2] <= airspace.ceiling_m))


def assert_keeps_clear(query, trajectory):
    """All of the margin is kept, but for the little that is eased for a plan that begins beside an obstacle."""
    margin = Zone(max(0, query.margin.radius_m - 3), max(0, query.margin.half_height_m - 1.5))
    for obstacle in query.obstacles:
        last_s = max(trajectory.hold_from_s, obstacle.trajectory.hold_from_s)
        times_s = np.append(np.arange(query.lead_in.hold_from_s, last_s + 1, 0.5), last_s + 1e4)
        assert gaps_m(trajectory, query.zone + margin, obstacle, times_s).min() >= -1e-6


def assert_fits_a_frame(query, trajectory):
    inform = Inform(7, math.floor(trajectory.start_s), Standing.NORMAL, query.zone, query.margin, trajectory)
    frame = frames.encode(inform, AUTHENTICATOR)
    assert len(frame) <= MAX_FRAME_BYTES
    assert frames.decode(frame, AUTHENTICATOR, inform.sent_s).trajectory == trajectory
