"""A simulated ArduPlane, as its version 4.7 behaves in software in the loop."""

import math
import random
from dataclasses import dataclass

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.firmware.arduplane import true_per_equivalent
from autopilot.firmware.arduplane_demands import RAMP_SHARE
from autopilot.wire import Message, mavlink
from planner.frame import Origin
from planner.geometry import Position, Wind, wrap_rad
from sim.aircraft import Wing
from sim.mavlink.autopilot import ACCEPTED, DENIED, FAILED, TARGET, UNSUPPORTED, SimulatedAutopilot
from sim.mavlink.mission import LAND, LOITER, RETURN, ActiveItem
from sim.mavlink.navigation import WingLeg
from sim.mavlink.stored import ARDUPLANE_DEFAULTS, MISSION
from uav_agent.field.schema import Uav

RTL = 11
_COURSE_GAIN = math.radians(50)  # bank for each radian off course
_CRAWL_M = 0.2  # how far its height target leads it when it is given a climb rate
_DRIFT_M = 7.0  # and when an attitude target has taken pitch away from its height loop
_WIDE_M = 10.0  # how far outside its circle it flies
_CAPTURE_S = 6.0  # this much flight outside its circle, it begins to curve onto it
_SLEW_COMMANDS = (43_000, 43_001, 43_002)


@dataclass
class _Targets:
    """All are forgotten at a change of mode. Only the bank expires. Airspeeds are equivalent airspeeds."""

    centre: Position
    radius_m: float
    airspeed_mps: float
    up_m: float
    ramp_mps2: float = math.inf  # how fast the demand moves to `airspeed_mps`
    speed_slewed: bool = False
    height_slewed: bool = False
    crawl_to_m: float | None = None
    course: tuple[float, float] | None = None  # and the greatest bank with which to reach it
    bank_until_s: float = -math.inf
    pitch_until_s: float = -math.inf


class SimulatedArduPlane(SimulatedAutopilot):
    """Clear `has_slew_commands` for a build that was made without them."""

    vehicle_type = mavlink.MAV_TYPE_FIXED_WING
    guided_mode = 15
    pilot_mode = 7
    mission_mode = 10
    return_mode = RTL
    modes = frozenset({0, 1, 2, 5, 6, 7, 10, 11, 12, 13, 15})
    fastest_report_s = 0.025
    own_reports = (
        mavlink.MAVLINK_MSG_ID_VFR_HUD,
        mavlink.MAVLINK_MSG_ID_WIND,
        TARGET,
    )
    aircraft: Wing

    def __init__(self, uav: Uav, origin: Origin, utc_s: float, wind: Wind, rng: random.Random) -> None:
        super().__init__(uav, origin, utc_s, wind, rng)
        self.aircraft = Wing(uav, wind)
        self.has_slew_commands = True
        self._fence_breached = False
        self._ratio = true_per_equivalent(origin.alt_m + uav.start.up_m) * rng.uniform(0.98, 1.04)  # pitot error
        speeds = uav.airspeed_mps
        self.parameters = {
            **ARDUPLANE_DEFAULTS,
            "AIRSPEED_MIN": math.floor(speeds.min),
            "AIRSPEED_CRUISE": float(speeds.cruise),
            "AIRSPEED_MAX": math.ceil(speeds.max),
            "ROLL_LIMIT_DEG": float(uav.max_bank_deg),
            "TECS_CLMB_MAX": float(uav.max_climb_mps),
            "TECS_SINK_MAX": float(uav.max_climb_mps),
            "WP_LOITER_RAD": 80,
            "ARSPD_USE": 1,
        }
        self._entered_mode()

    def _entered_mode(self) -> None:
        self.aircraft.fly_heading(None)
        home, cruise_mps = self.home, self.uav.airspeed_mps.cruise
        above_home = Position(home.east_m, home.north_m, home.up_m + self.parameters["RTL_ALTITUDE"])
        centre = above_home if self.mode == RTL else self._state.position
        self.targets = _Targets(centre, self.parameters["WP_LOITER_RAD"], cruise_mps, centre.up_m)
        self._leg: WingLeg | None = None
        if self.mode == self.mission_mode:
            self._begin_item(self.mission.resume(self.stored.items[MISSION], home), self._state.position)

    def _begin_item(self, item: ActiveItem | None, start: Position) -> None:
        """It returns when the mission ends. It does not land."""
        if item is None or item.command in (RETURN, LAND):
            self.set_mode(RTL)
            return
        targets = self.targets
        targets.centre, targets.up_m = item.place, item.place.up_m
        targets.airspeed_mps = self.mission.speed_mps or targets.airspeed_mps
        following = self.mission.following(self.stored.items[MISSION], self.home)
        self._leg = None if item.command == LOITER else WingLeg(start, item.place, following, self._look_ahead_s)

    def _fly_leg(self, leg: WingLeg) -> None:
        self.aircraft.command_bank(leg.bank_rad(self._state))
        self.targets.up_m = leg.up_m(self._state)
        if leg.is_over(self._state, self.parameters["WP_RADIUS"] * self._ratio**2):
            self._begin_item(self.mission.advance(self.stored.items[MISSION], self.home), leg.end)

    def _head_for_circle(self, radius_m: float) -> None:
        """It flies straight at the centre, and turns onto the circle only when it is near."""
        here, centre = self._state.position, self.targets.centre
        if here.ground_distance_m(centre) > radius_m + _CAPTURE_S * self.targets.airspeed_mps:
            self.aircraft.command_bank(WingLeg(here, centre, None, self._look_ahead_s).bank_rad(self._state))

    @property
    def _look_ahead_s(self) -> float:
        return self.parameters["NAVL1_DAMPING"] * self.parameters["NAVL1_PERIOD"] / math.pi

    def _watch_fence(self) -> None:
        """A circle round its start. With FENCE_ACTION 6, a breach selects GUIDED and aims it at the centre."""
        home, settings = self.uav.start.position, self.parameters
        outside = (
            bool(settings.get("FENCE_ENABLE")) and self.position.ground_distance_m(home) > settings["FENCE_RADIUS"]
        )
        if outside and not self._fence_breached and settings["FENCE_ACTION"] == 6:
            self.set_mode(self.guided_mode)
            self.targets.centre = home
        self._fence_breached = outside

    def _control(self, dt_s: float) -> None:
        self._watch_fence()
        if self._leg:
            self._fly_leg(self._leg)
        aircraft, targets = self.aircraft, self.targets
        if targets.course and self.boot_s >= targets.bank_until_s:
            course_rad, limit_rad = targets.course
            bank_rad = _COURSE_GAIN * wrap_rad(course_rad - math.atan2(aircraft.east_mps, aircraft.north_mps))
            aircraft.command_bank(max(-limit_rad, min(bank_rad, limit_rad)))
        flown_m = targets.radius_m * self._ratio**2 + math.copysign(_WIDE_M, targets.radius_m)
        aircraft.command_circle(targets.centre, flown_m)
        if self.mode == RTL:
            self._head_for_circle(abs(flown_m))
        aircraft.command_airspeed(targets.airspeed_mps * self._ratio, targets.ramp_mps2 * self._ratio)
        up_m = self._state.position.up_m
        if self.boot_s < targets.pitch_until_s:
            aircraft.command_height(up_m + _DRIFT_M)
        elif targets.crawl_to_m is not None:
            aircraft.command_height(up_m + math.copysign(_CRAWL_M, targets.crawl_to_m - up_m))
        else:
            aircraft.command_height(targets.up_m)

    def _take_setpoint(self, message: Message) -> None:
        if not self.guided:
            return
        if message.get_type() == "SET_ATTITUDE_TARGET":
            w, x, y, z = message.q
            if ~message.type_mask & 0x81:
                self.aircraft.command_bank(math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)))
                self.targets.bank_until_s = self.boot_s + SETPOINT_LIFE_S
                self.steered_s = self.boot_s
            if ~message.type_mask & 0x82:
                self.targets.pitch_until_s = self.boot_s + SETPOINT_LIFE_S
        elif message.get_type() == "SET_POSITION_TARGET_GLOBAL_INT" and not self.targets.height_slewed:
            self.targets.up_m = self._up_m(message.coordinate_frame, message.alt)  # the place is silently dropped

    def _command(self, message: Message) -> int:
        if message.command == mavlink.MAV_CMD_DO_REPOSITION:
            return self._reposition(message)
        if message.command in _SLEW_COMMANDS and not self.has_slew_commands:
            return UNSUPPORTED
        if message.command not in (*_SLEW_COMMANDS, mavlink.MAV_CMD_DO_CHANGE_SPEED):
            return super()._command(message)
        if not self.guided:
            return FAILED
        if message.command == mavlink.MAV_CMD_GUIDED_CHANGE_ALTITUDE:
            return self._change_height(message)
        if message.command == mavlink.MAV_CMD_GUIDED_CHANGE_HEADING:
            if not 0 <= message.param2 < 360:
                return DENIED
            course = math.radians(message.param2), math.atan(max(message.param3, 0.05) / 9.81)
            self.targets.course = None if message.param1 == 2 else course
            return ACCEPTED
        return self._change_speed(message)

    def _change_speed(self, message: Message) -> int:
        if message.param1 != mavlink.SPEED_TYPE_AIRSPEED:
            return DENIED
        if not self.parameters["AIRSPEED_MIN"] <= message.param2 <= self.parameters["AIRSPEED_MAX"]:
            return FAILED
        slewed = message.command == mavlink.MAV_CMD_GUIDED_CHANGE_SPEED
        if slewed or not self.targets.speed_slewed:  # or else it is accepted, yet ignored
            self.targets.airspeed_mps, self.targets.speed_slewed = message.param2, slewed
            self.targets.ramp_mps2 = (RAMP_SHARE * abs(message.param3) if slewed else 0.0) or math.inf
        return ACCEPTED

    def _change_height(self, message: Message) -> int:
        as_int = message.get_type() == "COMMAND_INT"
        frame, z_m = (message.frame, message.z) if as_int else (mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, message.param7)
        if z_m in (0, -1) or frame == mavlink.MAV_FRAME_LOCAL_NED:
            return DENIED
        self.targets.up_m, self.targets.height_slewed = self._up_m(frame, z_m), True
        self.targets.crawl_to_m = self.targets.up_m if message.param3 else None
        return ACCEPTED

    def _reposition(self, message: Message) -> int:
        if message.get_type() != "COMMAND_INT":
            return UNSUPPORTED
        if message.x == message.y == 0:
            return DENIED
        if message.param2 == mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            self.set_mode(self.guided_mode)  # even out of a failsafe
        if not self.guided:
            return FAILED
        targets = self.targets
        east_m, north_m = self.origin.to_east_north_m(message.x / 1e7, message.y / 1e7)
        targets.centre = Position(float(east_m), float(north_m), self._up_m(message.frame, message.z))
        targets.radius_m = (message.param3 or abs(targets.radius_m)) * (-1 if message.param4 else 1)
        targets.course = None
        if not targets.height_slewed:
            targets.up_m = targets.centre.up_m
        return ACCEPTED

    def _up_m(self, frame: int, z_m: float) -> float:
        above_sea = frame in (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
        return z_m - self.origin.alt_m if above_sea else z_m + self._home_m

    def _fence_flags(self) -> tuple[int, int]:
        fence = mavlink.MAV_SYS_STATUS_GEOFENCE * bool(self.parameters.get("FENCE_ENABLE"))
        return fence, fence * (not self._fence_breached)

    def _report_own(self, kind: int) -> None:
        state = self._state
        if kind == mavlink.MAVLINK_MSG_ID_VFR_HUD:
            airspeed_mps = self.flying * self.aircraft.airspeed_mps / self._ratio
            ground_mps, alt_m = math.hypot(state.east_mps, state.north_mps), self.origin.alt_m + state.position.up_m
            throttle_percent = round(100 * self.flying * self.aircraft.throttle)
            self.mav.vfr_hud_send(airspeed_mps, ground_mps, 0, throttle_percent, alt_m, state.up_mps)
        elif kind == TARGET:
            self._send_target(self.targets.centre)
        elif state.wind:
            from_deg = math.degrees(math.atan2(-state.wind.east_mps, -state.wind.north_mps))
            self.mav.wind_send(from_deg, state.wind.speed_mps, 0)
