"""How far the autopilot's estimate of its own position may be from the truth. Times count from its boot."""

import math

from autopilot.wire import Message, mavlink
from planner.geometry import Position, Zone

_USUAL = Zone(8.0, 4.0)  # an error up to this is a healthy estimate's, which the field's margins cover
_STEP = Zone(10.0, 2.0)  # a doubt is rounded up to this, because each change is announced to the peers
_MOST = Zone(400.0, 40.0)
_UNHEALTHY_M = 20.0  # the least doubt while the estimator itself complains
_DRIFT_MPS = 4.0  # without GPS; PX4 drifted by 106 m in 30 s
_GPS_DELAY_S = 0.5
_SIGMAS = 2.0
_JUMP_FADES_S = 5.0
_JUMP_DOUBTED_S = 120.0
_DOUBT_LASTS_S = 10.0
_MOST_GAP_S = 1.0
_GPS_GLITCHING = 1 << 15  # in EKF_STATUS_REPORT.flags


class Estimate:
    """Joins the estimator's own verdict, the receiver's accuracy, and two tests that need neither to be honest.

    The tests are whether the estimate agrees with the GPS receiver, and whether it has moved further than its
    velocity explains. After such a jump nobody knows whether the old place or the new one was right.
    """

    def __init__(self) -> None:
        self.doubt: Zone | None = None
        self.has_position = True  # as the estimator says, which it may do by dead reckoning
        self._complains = False
        self._gps_fix = False
        self._fixed_s = -math.inf
        self._accuracy_m = self._gps_error_m = 0.0
        self._last: tuple[float, Position, tuple[float, float, float]] | None = None
        self._jump_m = (0.0, 0.0, 0.0)
        self._jumped_s = self._doubted_s = -math.inf

    @property
    def healthy(self) -> bool:
        """Fit to engage on. An old jump alone is no bar: it only widens the margins."""
        return self._gps_fix and not self._complains and max(self._accuracy_m, self._gps_error_m) <= _USUAL.radius_m

    def take_status(self, status: Message) -> None:
        """ArduPilot's EKF_STATUS_REPORT or PX4's ESTIMATOR_STATUS. A test ratio over 1 means a rejected sensor."""
        if status.get_type() == "EKF_STATUS_REPORT":
            flags = status.flags
            self.has_position = bool(flags & mavlink.EKF_POS_HORIZ_ABS) and not flags & mavlink.EKF_CONST_POS_MODE
            glitch, ratios = flags & _GPS_GLITCHING, (status.velocity_variance, status.pos_horiz_variance)
        else:
            self.has_position = bool(status.flags & mavlink.ESTIMATOR_POS_HORIZ_ABS)
            glitch, ratios = status.flags & mavlink.ESTIMATOR_GPS_GLITCH, (status.vel_ratio, status.pos_horiz_ratio)
            self._accuracy_m = _SIGMAS * status.pos_horiz_accuracy if math.isfinite(status.pos_horiz_accuracy) else 0.0
        self._complains = not self.has_position or bool(glitch) or any(ratio > 1 for ratio in ratios)

    def take_gps(self, place: Position | None, accuracy_m: float) -> None:
        """Where the receiver says that the aircraft is, or None without a fix."""
        if place and not self._gps_fix:
            self._jump_m = (0.0, 0.0, 0.0)
        self._gps_fix, self._gps_error_m = place is not None, 0.0
        if place and self._last:
            _, estimated, (east_mps, north_mps, _) = self._last
            apart_m = place.ground_distance_m(estimated) - _GPS_DELAY_S * math.hypot(east_mps, north_mps)
            self._gps_error_m = max(apart_m, _SIGMAS * accuracy_m)

    def take_position(self, boot_s: float, place: Position, velocity_mps: tuple[float, float, float]) -> None:
        if self._last and 0 < boot_s - self._last[0] <= _MOST_GAP_S:
            self._measure_jump(boot_s, place, velocity_mps, self._last)
        self._last = (boot_s, place, velocity_mps)
        if self._gps_fix:
            self._fixed_s = boot_s
        east_m, north_m, up_m = self._jump_m
        across_m = max(
            math.hypot(east_m, north_m),
            self._accuracy_m,
            self._gps_error_m,
            _DRIFT_MPS * (boot_s - self._fixed_s),
            _UNHEALTHY_M * self._complains,
        )
        self._hold(boot_s, across_m, abs(up_m))

    def forget_jumps(self) -> None:
        """On the ground the estimator is reset at will, and the new place is the better one."""
        self._jump_m, self._last = (0.0, 0.0, 0.0), None

    def _measure_jump(
        self,
        boot_s: float,
        place: Position,
        velocity_mps: tuple[float, float, float],
        last: tuple[float, Position, tuple[float, float, float]],
    ) -> None:
        """Small errors fade. A large one stays until it is undone, or until it has stood for long."""
        step_s, before = boot_s - last[0], last[1]
        if math.hypot(*self._jump_m[:2]) <= _USUAL.radius_m and abs(self._jump_m[2]) <= _USUAL.half_height_m:
            self._jumped_s = boot_s
        kept = math.exp(-step_s / _JUMP_FADES_S) if not 0 < boot_s - self._jumped_s < _JUMP_DOUBTED_S else 1.0
        (east_m, north_m, up_m), (east_mps, north_mps, up_mps), was_mps = self._jump_m, velocity_mps, last[2]
        self._jump_m = (
            kept * east_m + (place.east_m - before.east_m) - (east_mps + was_mps[0]) / 2 * step_s,
            kept * north_m + (place.north_m - before.north_m) - (north_mps + was_mps[1]) / 2 * step_s,
            kept * up_m + (place.up_m - before.up_m) - (up_mps + was_mps[2]) / 2 * step_s,
        )

    def _hold(self, boot_s: float, across_m: float, up_m: float) -> None:
        """A doubt grows at once, and shrinks only after a while."""
        if self.doubt is None and across_m <= _USUAL.radius_m and up_m <= _USUAL.half_height_m:
            self._doubted_s = boot_s
            return
        now = Zone(
            _rounded_up(across_m, _USUAL.radius_m, _STEP.radius_m, _MOST.radius_m),
            _rounded_up(up_m, _USUAL.half_height_m, _STEP.half_height_m, _MOST.half_height_m),
        )
        held = self.doubt if self.doubt and 0 <= boot_s - self._doubted_s < _DOUBT_LASTS_S else now
        held = Zone(max(held.radius_m, now.radius_m), max(held.half_height_m, now.half_height_m))
        if held == now:
            self._doubted_s = boot_s
        self.doubt = held if held.radius_m or held.half_height_m else None


def _rounded_up(error_m: float, usual_m: float, step_m: float, most_m: float) -> float:
    return 0.0 if error_m <= usual_m else math.ceil(min(error_m, most_m) / step_m) * step_m
