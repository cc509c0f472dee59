"""ArduPlane. It drops position setpoints and orbits any point it is sent to, so it gets bank, speed and height."""

import math
from collections import deque
from typing import ClassVar

from autopilot.fallback import HEIGHT_DEMAND_LAG_S
from autopilot.firmware.arduplane_demands import AirspeedRamp, HeightLeadLag
from autopilot.firmware.base import COMMON_RATES_HZ, TARGET, Firmware, is_same_place
from autopilot.settings.arduplane import ArduPlaneSettings
from autopilot.state import Phase, Setpoint, WingSetpoint
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import Message, mavlink
from planner.airframe import Airframe
from planner.geometry import Position

ROLL_ONLY = 0xFE  # ArduPlane's own reading of the mask; with the standard ones it stops holding height and speed
_SPEED = mavlink.MAV_CMD_GUIDED_CHANGE_SPEED
_HEIGHT = mavlink.MAV_CMD_GUIDED_CHANGE_ALTITUDE
_FALLBACK = mavlink.MAV_CMD_DO_REPOSITION
_FALLBACK_EVERY_S = 2.0
_FALLBACK_SOONEST_S = 0.5
_FALLBACK_MOVED_M = 10.0
_FALLBACK_WAITS_S = 0.4  # for a report of the target
_ENTRY_M = 10.0  # entering GUIDED sets the target where the aircraft is; we learn of that within _ENTRY_S
_ENTRY_S = 2.0
_GUIDED_FENCE_ACTIONS = (6, 7)
# The firmware scales a radius by (true / equivalent airspeed)^2, and then flies about 10 m outside even that. Peers
# keep clear of the whole disc, so a circle that is too small is harmless, and one that is too large is not.
_RADIUS_SHARE = 0.8
_HEIGHT_LAGS_S = (1.0, 5.0)  # the documented range of TECS_HDEM_TCONST
_RATIO_SETTLES_S = 20.0
_RATIO_SPREAD = 0.15  # weather and a badly calibrated pitot tube, either side of the standard atmosphere
_INSIDE_MPS = 0.01  # a speed outside the range is refused, not clamped, and it travels as a float32


def true_per_equivalent(alt_m: float) -> float:
    """True airspeed over equivalent airspeed, in the standard atmosphere."""
    return math.pow(1 - 2.25577e-5 * min(alt_m, 11_000), -2.128)


class ArduPlane(Firmware):
    name = "ArduPlane"
    hovers = False
    guided_mode = 15
    manual_modes = frozenset({0, 2, 3, 4, 5, 6, 7, 8, 17, 18, 19, 22, 23})
    phases: ClassVar = {10: Phase.MISSION, 11: Phase.RETURN, 12: Phase.HOLD, 13: Phase.TAKE_OFF, 15: Phase.HOLD}
    handover_reports = (*Firmware.handover_reports, mavlink.MAVLINK_MSG_ID_SYS_STATUS, TARGET)
    rates_hz: ClassVar = {
        **COMMON_RATES_HZ,
        mavlink.MAVLINK_MSG_ID_VFR_HUD: 2,
        mavlink.MAVLINK_MSG_ID_WIND: 2,
        mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2,
        mavlink.MAVLINK_MSG_ID_SYS_STATUS: 2,
        TARGET: 5,
    }
    settings_kind = ArduPlaneSettings
    watched_commands: ClassVar = {_SPEED: "the airspeed", _HEIGHT: "the height", _FALLBACK: "the hold point"}

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        super().__init__(uplink, telemetry, airframe)
        self._standard_ratio = true_per_equivalent(telemetry.origin.alt_m)
        self._correction = 1.0
        self._measured_s = -math.inf
        self._ramp = AirspeedRamp()
        self._height = HeightLeadLag()
        self._fallback: tuple[float, WingSetpoint] | None = None
        self._unsent: tuple[float, WingSetpoint, float] | None = None  # a hold point: since when, and its altitude
        self._own_targets: deque[Position] = deque(maxlen=8)
        self._resumed = False

    @property
    def returns_to_fence(self) -> bool:
        status, fence = self.telemetry.newest.get("SYS_STATUS"), mavlink.MAV_SYS_STATUS_GEOFENCE
        if status is None or self.parameters.values.get("FENCE_ACTION", 6) not in _GUIDED_FENCE_ACTIONS:
            return False
        return bool(status.onboard_control_sensors_enabled & ~status.onboard_control_sensors_health & fence)

    def handed_over(self, *, resumed: bool) -> None:
        super().handed_over(resumed=resumed)
        self._own_targets.clear()
        self._resumed = resumed

    def take_target(self, report: Message, t_s: float) -> Position | None:
        target = self._new_target(report, t_s)
        if target and not self._own_targets and (self._resumed or self._is_entry_point(target)):
            self._own_targets.append(target)
        if target and not any(is_same_place(target, own) for own in self._own_targets):
            self._unsent = None
            return target
        self._send_fallback(t_s)
        return None

    def steer(self, setpoint: Setpoint, t_s: float) -> None:
        if not isinstance(setpoint, WingSetpoint):
            raise TypeError("ArduPlane takes a WingSetpoint")
        uplink, values = self.uplink, self.parameters.values
        alt_m = self._height_demand_m(setpoint.up_m, t_s)
        self._standard_ratio = true_per_equivalent(alt_m)
        self._measure_ratio(t_s)

        roll = [math.cos(setpoint.bank_rad / 2), math.sin(setpoint.bank_rad / 2), 0, 0]
        uplink.set_attitude(roll, ROLL_ONLY)
        low_mps = values.get("AIRSPEED_MIN", self.airframe.min_airspeed_mps) + _INSIDE_MPS
        high_mps = values.get("AIRSPEED_MAX", self.airframe.max_airspeed_mps) - _INSIDE_MPS
        equivalent_mps = setpoint.airspeed_mps / (self._standard_ratio * self._correction)
        equivalent_mps, ramp_mps2 = self._ramp.demand(equivalent_mps, t_s)
        uplink.command_at(_SPEED, mavlink.SPEED_TYPE_AIRSPEED, min(max(equivalent_mps, low_mps), high_mps), ramp_mps2)
        self._refresh_fallback(setpoint, alt_m, t_s)
        uplink.command_at(_HEIGHT, alt_m=alt_m)  # with no climb rate: given one, the firmware hardly climbs

    @property
    def awaits_report(self) -> bool:
        return self._unsent is not None

    def release(self) -> None:
        self._fallback = self._unsent = None
        if self.returns_to_fence and self._target:  # our last height would outrank that of the fence's return point
            self.uplink.command_at(_HEIGHT, alt_m=self.telemetry.origin.alt_m + self._target[1].up_m)

    def probe(self) -> None:
        """A ground speed is refused in every mode, but "unsupported" only by a build without the command."""
        self.uplink.command_at(_SPEED, mavlink.SPEED_TYPE_GROUNDSPEED)

    @property
    def probed(self) -> bool:
        return _SPEED in self.uplink.results

    @property
    def refusal(self) -> str | None:
        if self.uplink.results.get(_SPEED) != mavlink.MAV_RESULT_UNSUPPORTED:
            return None
        return (
            "this ArduPlane build has no GUIDED_CHANGE_SPEED, so it cannot hold a timetable: "
            "flash one with AP_PLANE_OFFBOARD_GUIDED_SLEW_ENABLED"
        )

    def _is_entry_point(self, target: Position) -> bool:
        within_m = _ENTRY_M + _ENTRY_S * self.telemetry.speed_mps
        return self.telemetry.position_after(0).ground_distance_m(target) < within_m

    def _height_demand_m(self, up_m: float, t_s: float) -> float:
        """Above sea level."""
        lag_s = self.parameters.values.get("TECS_HDEM_TCONST", HEIGHT_DEMAND_LAG_S)
        lag_s = min(max(lag_s, _HEIGHT_LAGS_S[0]), _HEIGHT_LAGS_S[1])
        alt_m = self._height.demand_m(self.telemetry.origin.alt_m + up_m, t_s, lag_s)
        return alt_m if abs(alt_m) > 0.01 and abs(alt_m + 1) > 0.01 else alt_m + 0.03  # 0 and -1 mean "not set"

    def _refresh_fallback(self, setpoint: WingSetpoint, alt_m: float, t_s: float) -> None:
        """Three seconds after the last bank, the firmware circles this point.

        It overwrites a "fly to here", so it waits until a report of the target has shown that there is none.
        """
        if self._fallback:
            sent_s, sent = self._fallback
            moved = sent.fallback.ground_distance_m(setpoint.fallback) > _FALLBACK_MOVED_M
            changed = moved or sent.fallback_radius_m * setpoint.fallback_radius_m < 0
            if t_s - sent_s < (_FALLBACK_SOONEST_S if changed else _FALLBACK_EVERY_S):
                return
        self._unsent = (self._unsent[0] if self._unsent else t_s, setpoint, alt_m)
        if self._fallback is None or t_s - self._unsent[0] > _FALLBACK_WAITS_S:
            self._send_fallback(t_s)

    def _send_fallback(self, t_s: float) -> None:
        if self._unsent is None:
            return
        (_, setpoint, alt_m), self._unsent = self._unsent, None
        self._fallback = (t_s, setpoint)
        up_m = alt_m - self.telemetry.origin.alt_m
        self._own_targets.append(Position(setpoint.fallback.east_m, setpoint.fallback.north_m, up_m))
        lat, lon = self.telemetry.origin.to_lat_lon(setpoint.fallback.east_m, setpoint.fallback.north_m)
        radius_m = _RADIUS_SHARE * abs(setpoint.fallback_radius_m) / self._standard_ratio**2
        keep_mode = 0  # the flag for "change mode" would pull the aircraft out of a failsafe
        anticlockwise = setpoint.fallback_radius_m < 0
        self.uplink.command_at(_FALLBACK, -1, keep_mode, radius_m, anticlockwise, lat=lat, lon=lon, alt_m=alt_m)

    def _measure_ratio(self, t_s: float) -> None:
        """Compares the speed through the air, from GPS and the wind estimate, with what the pitot tube reads."""
        step_s, self._measured_s = min(t_s - self._measured_s, 1.0), t_s
        hud, wind = self.telemetry.newest.get("VFR_HUD"), self.telemetry.wind
        if hud is None or wind is None or not self.telemetry.gps_fix or not hud.airspeed > 5:
            return
        east_mps, north_mps, up_mps = self.telemetry.velocity_mps
        true_mps = math.hypot(east_mps - wind.east_mps, north_mps - wind.north_mps, up_mps)
        measured = min(max(true_mps / hud.airspeed / self._standard_ratio, 1 - _RATIO_SPREAD), 1 + _RATIO_SPREAD)
        self._correction += (measured - self._correction) * step_s / _RATIO_SETTLES_S
