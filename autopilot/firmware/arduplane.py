"""ArduPlane. It drops position setpoints and orbits any point it is sent to, so it gets bank, speed and height."""

import math
from typing import ClassVar

from autopilot.firmware.base import COMMON_RATES_HZ, Firmware
from autopilot.settings.arduplane import ArduPlaneSettings
from autopilot.state import Setpoint, WingSetpoint
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import mavlink
from planner.airframe import Airframe

ROLL_ONLY = 0xFE  # ArduPlane's own reading of the mask; with the standard ones it stops holding height and speed
_SPEED = mavlink.MAV_CMD_GUIDED_CHANGE_SPEED
_HEIGHT = mavlink.MAV_CMD_GUIDED_CHANGE_ALTITUDE
_FALLBACK = mavlink.MAV_CMD_DO_REPOSITION
_FALLBACK_EVERY_S = 2.0
_FALLBACK_SOONEST_S = 0.5
_FALLBACK_MOVED_M = 10.0
# The firmware scales a radius by (true / equivalent airspeed)^2, and then flies about 10 m outside even that. Peers
# keep clear of the whole disc, so a circle that is too small is harmless, and one that is too large is not.
_RADIUS_SHARE = 0.8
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
    rates_hz: ClassVar = {**COMMON_RATES_HZ, mavlink.MAVLINK_MSG_ID_VFR_HUD: 2, mavlink.MAVLINK_MSG_ID_WIND: 2}
    settings_kind = ArduPlaneSettings
    watched_commands: ClassVar = {_SPEED: "the airspeed", _HEIGHT: "the height", _FALLBACK: "the hold point"}

    def __init__(self, uplink: Uplink, telemetry: Telemetry, airframe: Airframe) -> None:
        super().__init__(uplink, telemetry, airframe)
        self._standard_ratio = true_per_equivalent(telemetry.origin.alt_m)
        self._correction = 1.0
        self._measured_s = -math.inf
        self._fallback: tuple[float, WingSetpoint] | None = None

    def steer(self, setpoint: Setpoint, t_s: float) -> None:
        if not isinstance(setpoint, WingSetpoint):
            raise TypeError("ArduPlane takes a WingSetpoint")
        uplink, values = self.uplink, self.parameters.values
        alt_m = self.telemetry.origin.alt_m + setpoint.up_m
        alt_m = alt_m if abs(alt_m) > 0.01 and abs(alt_m + 1) > 0.01 else alt_m + 0.03  # 0 and -1 mean "not set"
        self._standard_ratio = true_per_equivalent(alt_m)
        self._measure_ratio(t_s)

        roll = [math.cos(setpoint.bank_rad / 2), math.sin(setpoint.bank_rad / 2), 0, 0]
        uplink.mav.set_attitude_target_send(0, *uplink.target, ROLL_ONLY, roll, 0, 0, 0, 0)
        low_mps = values.get("AIRSPEED_MIN", self.airframe.min_airspeed_mps) + _INSIDE_MPS
        high_mps = values.get("AIRSPEED_MAX", self.airframe.max_airspeed_mps) - _INSIDE_MPS
        equivalent_mps = setpoint.airspeed_mps / (self._standard_ratio * self._correction)
        uplink.command_at(_SPEED, mavlink.SPEED_TYPE_AIRSPEED, min(max(equivalent_mps, low_mps), high_mps))
        self._refresh_fallback(setpoint, alt_m, t_s)
        uplink.command_at(_HEIGHT, alt_m=alt_m)  # with no climb rate: given one, the firmware hardly climbs

    def release(self) -> None:
        self._fallback = None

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

    def _refresh_fallback(self, setpoint: WingSetpoint, alt_m: float, t_s: float) -> None:
        """Three seconds after the last bank, the firmware circles this point."""
        if self._fallback:
            sent_s, sent = self._fallback
            moved = sent.fallback.ground_distance_m(setpoint.fallback) > _FALLBACK_MOVED_M
            changed = moved or sent.fallback_radius_m * setpoint.fallback_radius_m < 0
            if t_s - sent_s < (_FALLBACK_SOONEST_S if changed else _FALLBACK_EVERY_S):
                return
        self._fallback = (t_s, setpoint)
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
        east_mps, north_mps, _ = self.telemetry.velocity_mps
        true_mps = math.hypot(east_mps - wind.east_mps, north_mps - wind.north_mps)
        measured = min(max(true_mps / hud.airspeed / self._standard_ratio, 1 - _RATIO_SPREAD), 1 + _RATIO_SPREAD)
        self._correction += (measured - self._correction) * step_s / _RATIO_SETTLES_S
